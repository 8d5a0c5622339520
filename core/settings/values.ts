// How single values are spelled in the files. Each reader gives undefined for text that it cannot use.
import { KDFS, parseKdf, type KdfName } from '../format/kdf';

/** A function that is called for each stored value that was unusable and has been left at its default. */
export type OnIgnored = (key: string, value: string) => void;

/** Reads 1, true or yes, and 0, false or no, in any case. */
export function readFlag(text: string): boolean | undefined {
  if (/^(1|true|yes)$/i.test(text)) return true;
  return /^(0|false|no)$/i.test(text) ? false : undefined;
}

/** Reads a whole number from `min` to `max`. */
export function readInteger(text: string, { min, max }: { min: number; max: number }): number | undefined {
  return /^[-+]?\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined;
}

const NUMBERED_KDFS = ['auto', 'sha512', 'whirlpool', 'sha256', 'blake2s', 'streebog'] as const;

/**
 * Reads a key derivation by VeraCrypt's number or by name. Number 4 is BLAKE2s, but in TrueCrypt mode it has its older
 * meaning, RIPEMD-160.
 */
export function readKdf(text: string, trueCrypt = false): KdfName | 'auto' | undefined {
  if (/^\d$/.test(text)) return text === '4' && trueCrypt ? 'ripemd160' : NUMBERED_KDFS[Number(text)];
  return /^autodetection$/i.test(text) ? 'auto' : parseKdf(text);
}

/** Writes a key derivation as VeraCrypt's number, or by name if it has none. */
export function writeKdf(kdf: KdfName | 'auto'): string {
  const number = NUMBERED_KDFS.findIndex((name) => name === kdf);
  return number >= 0 ? String(number) : KDFS[kdf as KdfName].label;
}
