import { Field, Input } from '@fluentui/react-components';
import { useState, type ReactNode, type Ref } from 'react';
import { useTranslation } from 'react-i18next';
import { useCapsLock } from '../frame/caps-lock';
import { useKeyboardLayout } from '../frame/keyboard-layout';
import { Hint } from './layout';

interface PasswordFieldProps {
  label: string;
  value: string;
  shown?: boolean;
  disabled?: boolean;
  error?: string;
  inputRef?: Ref<HTMLInputElement>;
  onChange(value: string): void;
}

/**
 * A masked box that shows the keyboard layout and warns of Caps Lock. It has no length limit, which would cut a pasted
 * password silently.
 */
export function PasswordField({
  label,
  value,
  shown,
  disabled,
  error,
  inputRef,
  onChange,
}: PasswordFieldProps): ReactNode {
  const { t, i18n } = useTranslation('common');
  const [focused, setFocused] = useState(false);
  const capsLock = useCapsLock() && focused ? t('credentials.capsLock') : undefined;
  const { arrangement, script } = useKeyboardLayout();
  const layout = script ? new Intl.DisplayNames(i18n.language, { type: 'script' }).of(script) : arrangement;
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
        input={{ 'aria-description': layout && t('credentials.layout', { layout }) }}
        contentAfter={focused && layout ? <Hint title={t('credentials.layout', { layout })}>{layout}</Hint> : undefined}
        disabled={disabled}
        onChange={(_event, data) => onChange(data.value)}
        onFocus={() => setFocused(true)}
        onBlur={() => setFocused(false)}
      />
    </Field>
  );
}
