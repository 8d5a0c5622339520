import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { roundUp } from '../../../../core/pure';
import { Choice } from '../../parts/controls';
import { TextField } from '../../parts/fields';
import { Row } from '../../parts/layout';

export interface TypedSize {
  number: string;
  /** The unit, as a power of 1024: 1 is KiB, 2 is MiB, and so on. */
  power: number;
}

export const BLANK_SIZE: TypedSize = { number: '', power: 2 };
const UNITS = ['KiB', 'MiB', 'GiB', 'TiB'];

/**
 * Returns a typed size in bytes, rounded up to 512, or NaN if it is no number. A point or a comma may come before one
 * or two decimals; three are refused, since they could mean thousands.
 */
export function bytesOf({ number, power }: TypedSize): number {
  const digits = number.trim().replace(/[٠-٩]/g, (digit) => String(digit.charCodeAt(0) - 0x660));
  return /^\d{1,15}([.,٫]\d{1,2})?$/.test(digits)
    ? roundUp(Math.ceil(Number(digits.replace(/[,٫]/, '.')) * 1024 ** power), 512)
    : NaN;
}

/** Whether what was typed is a usable size. */
export const isSize = (size: TypedSize): boolean => Number.isSafeInteger(bytesOf(size));

/** A box for a number, and a list of units beside it. */
export function SizeField({
  label,
  value,
  disabled,
  onChange,
}: {
  label: string;
  value: TypedSize;
  disabled?: boolean;
  onChange(value: TypedSize): void;
}): ReactNode {
  const { t } = useTranslation('wizard');
  const units = UNITS.map((unit, index) => ({ value: index + 1, label: t(`units:${unit}`, { value: '' }).trim() }));
  return (
    <Row gap={12}>
      <TextField
        technical
        label={label}
        value={value.number}
        disabled={disabled}
        onChange={(number) => onChange({ ...value, number })}
      />
      <Choice
        label={t('size.unit')}
        value={value.power}
        disabled={disabled}
        options={units}
        onChange={(power) => onChange({ ...value, power })}
      />
    </Row>
  );
}
