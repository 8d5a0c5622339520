import { Button, Field, Input, Radio, RadioGroup } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { Grow, Hint, Row } from './layout';
import { attempt } from './messages';

interface TextFieldProps {
  label: string;
  hint?: string;
  error?: string;
  value: string;
  disabled?: boolean;
  maxLength?: number;
  /** Paths and hex digits run left to right in every language. */
  technical?: boolean;
  onChange(value: string): void;
}

/** A labelled box for one line of text. */
export function TextField({ label, hint, error, technical, onChange, ...input }: TextFieldProps): ReactNode {
  return (
    <Field label={label} hint={hint} validationMessage={error}>
      <Input
        {...input}
        input={{ dir: technical ? 'ltr' : 'auto' }}
        autoComplete="off"
        onChange={(_event, data) => onChange(data.value)}
      />
    </Field>
  );
}

/** A labelled box that accepts only digits. */
export function NumberField({
  value,
  onChange,
  ...field
}: Omit<TextFieldProps, 'value' | 'onChange'> & { value: number; onChange(value: number): void }): ReactNode {
  return (
    <TextField
      {...field}
      technical
      maxLength={10}
      value={String(value)}
      onChange={(typed) => {
        if (/^\d*$/.test(typed)) onChange(Number(typed));
      }}
    />
  );
}

export interface PathSource {
  label: string;
  /** Lets the user choose a path, starting near the one that the box holds now. */
  pick(near: string): Promise<string | undefined>;
}

/** A path that can be typed, or chosen with one of the buttons beside it. */
export function PathField({ sources, ...field }: Omit<TextFieldProps, 'hint'> & { sources: PathSource[] }): ReactNode {
  return (
    <Row style={{ alignItems: 'end' }}>
      <Grow>
        <TextField technical {...field} />
      </Grow>
      {sources.map(({ label, pick }) => (
        <Button
          key={label}
          disabled={field.disabled}
          onClick={() => attempt(async () => field.onChange((await pick(field.value)) ?? field.value))}
        >
          {label}
        </Button>
      ))}
    </Row>
  );
}

interface OptionsProps<Value> {
  label: string;
  value: Value;
  options: { value: Value; label: string; hint?: string; disabled?: boolean }[];
  onChange(value: Value): void;
}

/** Radio buttons, each with a line that explains it. */
export function Options<Value>({ label, value, options, onChange }: OptionsProps<Value>): ReactNode {
  const chosen = String(options.findIndex((option) => option.value === value));
  return (
    <RadioGroup
      aria-label={label}
      value={chosen}
      style={{ gap: 10 }}
      onChange={(_event, data) => onChange(options[Number(data.value)].value)}
    >
      {options.map((option, index) => (
        <div key={index}>
          <Radio
            value={String(index)}
            label={option.label}
            disabled={option.disabled}
            style={{ marginInlineStart: -8 }}
          />
          {option.hint && <Hint style={{ marginInlineStart: 28 }}>{option.hint}</Hint>}
        </div>
      ))}
    </RadioGroup>
  );
}
