import { Field, Input } from '@fluentui/react-components';
import { useState, type KeyboardEvent, type MouseEvent, type ReactNode, type Ref } from 'react';
import { useTranslation } from 'react-i18next';

interface PasswordFieldProps {
  label: string;
  value: string;
  shown?: boolean;
  disabled?: boolean;
  error?: string;
  inputRef?: Ref<HTMLInputElement>;
  onChange(value: string): void;
}

/** A masked box that warns of Caps Lock. It has no length limit, which would cut a pasted password silently. */
export function PasswordField({
  label,
  value,
  shown,
  disabled,
  error,
  inputRef,
  onChange,
}: PasswordFieldProps): ReactNode {
  const { t } = useTranslation('common');
  const [capsLock, setCapsLock] = useState(false);
  const readCapsLock = (event: KeyboardEvent | MouseEvent): void => setCapsLock(event.getModifierState('CapsLock'));
  // On Linux the events of the Caps Lock key itself report the state from before it was pressed.
  const onKeyDown = (event: KeyboardEvent): void =>
    setCapsLock(event.getModifierState('CapsLock') !== (event.key === 'CapsLock'));
  return (
    <Field
      label={label}
      validationState={error ? 'error' : capsLock ? 'warning' : 'none'}
      validationMessage={error ?? (capsLock ? t('credentials.capsLock') : undefined)}
    >
      <Input
        ref={inputRef}
        type={shown ? 'text' : 'password'}
        autoComplete="off"
        spellCheck={false}
        value={value}
        disabled={disabled}
        onChange={(_event, data) => onChange(data.value)}
        onKeyDown={onKeyDown}
        onMouseDown={readCapsLock}
      />
    </Field>
  );
}
