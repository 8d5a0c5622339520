import { Checkbox, Field, makeStyles, Select } from '@fluentui/react-components';
import { useId, type ReactNode } from 'react';
import { Hint } from './layout';

const useStyles = makeStyles({
  check: { marginInlineStart: '-8px' },
  hint: { marginBlock: '-4px 4px', marginInlineStart: '28px' },
  select: { minInlineSize: 0, inlineSize: '100%' },
});

interface CheckProps {
  label: string;
  hint?: string;
  checked: boolean | undefined;
  disabled?: boolean;
  onChange(checked: boolean): void;
}

/** A labelled check box, with an optional hint below it. */
export function Check({ label, hint, checked = false, disabled, onChange }: CheckProps): ReactNode {
  const styles = useStyles();
  const hintId = useId();
  return (
    <div>
      <Checkbox
        className={styles.check}
        label={label}
        checked={checked}
        disabled={disabled}
        aria-describedby={hint && hintId}
        onChange={(_event, data) => onChange(data.checked === true)}
      />
      {hint && (
        <Hint id={hintId} className={styles.hint}>
          {hint}
        </Hint>
      )}
    </div>
  );
}

interface ChoiceProps<Value> {
  label: string;
  hint?: string;
  value: Value;
  options: readonly { value: Value; label: string; disabled?: boolean }[];
  disabled?: boolean;
  onChange(value: Value): void;
}

/** A labelled drop-down list over values of any type. */
export function Choice<Value>({ label, hint, value, options, disabled, onChange }: ChoiceProps<Value>): ReactNode {
  return (
    <Field label={label} hint={hint}>
      <Select
        select={{ className: useStyles().select }}
        disabled={disabled}
        value={options.findIndex((option) => option.value === value)}
        onChange={(_event, data) => onChange(options[Number(data.value)].value)}
      >
        {options.map((option, index) => (
          <option key={index} value={index} disabled={option.disabled}>
            {option.label}
          </option>
        ))}
      </Select>
    </Field>
  );
}
