import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { LETTER_SLOTS, slotLabel } from '../../../core/pure';
import { Choice } from './controls';

/** A drop-down list of drive letters. Undefined stands for the first free one. */
export function LetterChoice({
  value,
  disabled,
  onChange,
}: {
  value?: number;
  disabled?: boolean;
  onChange(slot?: number): void;
}): ReactNode {
  const { t, i18n } = useTranslation('common');
  const slots = new Set([...Array.from({ length: LETTER_SLOTS }, (_, index) => index + 1), value ?? 1]);
  // In a right-to-left language, a left-to-right mark keeps the colon after its drive letter.
  const mark = i18n.dir() === 'rtl' ? '\u200e' : '';
  const options = [
    { value: undefined, label: t('firstFreeLetter') },
    ...[...slots].map((slot) => ({ value: slot, label: slotLabel(slot) + mark })),
  ];
  return (
    <Choice<number | undefined>
      label={t('driveLetter')}
      value={value}
      disabled={disabled}
      options={options}
      onChange={onChange}
    />
  );
}
