import { Field, Input } from '@fluentui/react-components';
import { useState, type ReactNode, type Ref } from 'react';
import { useTranslation } from 'react-i18next';
import { useCapsLock } from '../frame/caps-lock';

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
  const [focused, setFocused] = useState(false);
  const capsLock = useCapsLock() && focused ? t('credentials.capsLock') : undefined;
  const stateWithoutError = capsLock ? 'warning' : 'none';
  return (
    <Field
      label={label}
      validationState={error ? 'error' : stateWithoutError}
      validationMessage={[error, capsLock].filter(Boolean).join(' ') || undefined}
    >
      <Input
        ref={inputRef}
        type={shown ? 'text' : 'password'}
        autoComplete="off"
        spellCheck={false}
        value={value}
        disabled={disabled}
        onChange={(_event, data) => onChange(data.value)}
        onFocus={() => setFocused(true)}
        onBlur={() => setFocused(false)}
      />
    </Field>
  );
}
