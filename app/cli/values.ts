// Reading what follows an option.
import { resolve } from 'node:path';
import {
  CIPHER_NAMES,
  FILESYSTEM_NAMES,
  isTokenPath,
  KDF_NAMES,
  MAX_SLOT,
  parseCipher,
  parseKdf,
  parseLetter,
} from '../../core';
import type { CipherName, FilesystemName, KdfName, MountOptions } from '../../core';
import { MOUNT_OPTIONS } from './mount-words';
import { UsageError } from './usage-error';

/** Parses the value of an option. `option` is its name, for the UsageError that an invalid value causes. */
export type Reader<Value> = (text: string, option: string) => Value;

const invalid = (option: string, expected: readonly unknown[]): UsageError =>
  new UsageError('invalidValue', { option, expected: expected.join(', ') });

/** Makes a reader that accepts one of `choices` in any case, and throws a UsageError for anything else. */
export const oneOf =
  <Choice extends string | number>(choices: readonly Choice[]): Reader<Choice> =>
  (text, option) => {
    const choice = choices.find((each) => String(each) === text.toLowerCase());
    if (choice === undefined) throw invalid(option, choices);
    return choice;
  };

/** Parses a whole number of up to 15 digits; an empty text is 0. Throws a UsageError. */
export const readNumber: Reader<number> = (text, option) => {
  if (!/^\d{0,15}$/.test(text)) throw new UsageError('notANumber', { option });
  return Number(text);
};

/** Parses a drive slot, given as 1 to 64 or as a letter. Throws a UsageError. */
export const readSlot: Reader<number> = (text, option) => {
  const slot = parseLetter(text) ?? (/^\d+$/.test(text) ? Number(text) : 0);
  if (slot < 1 || slot > MAX_SLOT) throw invalid(option, [`1-${MAX_SLOT}`, 'A-Z']);
  return slot;
};

const SIZE = /^(\d+(?:\.\d+)?) ?(?:([KMGT])(?:i?B)?|B)?$/i;

/** Whether `readSize` accepts the text. */
export const isSize = (text: string): boolean => text.toLowerCase() === 'max' || SIZE.test(text);

/** Parses 'max', or a size such as 1.5G into bytes, with units in powers of 1024. Throws a UsageError. */
export const readSize: Reader<number | 'max'> = (text, option) => {
  if (text.toLowerCase() === 'max') return 'max';
  const [, number, unit = ''] = SIZE.exec(text) ?? [];
  if (!number) throw invalid(option, ['1048576', '500K', '250M', '4G', '2T', 'max']);
  return Math.ceil(Number(number) * 1024 ** (unit ? 'KMGT'.indexOf(unit.toUpperCase()) + 1 : 0));
};

/** Parses the name of a key derivation. Throws a UsageError. */
export const readKdf: Reader<KdfName> = (text, option) => {
  const kdf = parseKdf(text);
  if (!kdf) throw invalid(option, KDF_NAMES);
  return kdf;
};

/** Parses the name of a cipher or a cascade. Throws a UsageError. */
export const readCipher: Reader<CipherName> = (text, option) => {
  const cipher = parseCipher(text);
  if (!cipher) throw invalid(option, CIPHER_NAMES);
  return cipher;
};

/** Parses the name of a filesystem to create; VeraCrypt's FAT32 means FAT. Throws a UsageError. */
export const readFilesystem: Reader<FilesystemName> = (text, option) =>
  oneOf(FILESYSTEM_NAMES)(text.replace(/^fat32$/i, 'fat'), option);

/** Splits a list at its commas. Two commas stand for one that is part of an item. */
export const splitList = (text: string): string[] =>
  (text.match(/(?:,,|[^,])+/gs) ?? []).map((item) => item.replaceAll(',,', ','));

/** Joins items into a list that `splitList` takes apart again. */
export const joinList = (items: string[]): string => items.map((item) => item.replaceAll(',', ',,')).join(',');

/** Makes a keyfile's path absolute, and leaves a token:// path as it is. Throws a UsageError for emv://. */
export function keyfilePath(path: string): string {
  if (path.startsWith('emv://')) throw new UsageError('unsupported', { option: 'emv://' });
  return isTokenPath(path) ? path : resolve(path);
}

/** Parses a comma-separated list of keyfiles, as `keyfilePath` does each. */
export const readKeyfiles: Reader<string[]> = (text) => splitList(text).map(keyfilePath);

/** Parses the list of --mount-options. Throws a UsageError for an unknown word. */
export const readMountOptions: Reader<MountOptions> = (text, option) =>
  Object.assign(
    {},
    ...splitList(text).map((item) =>
      /^label=/i.test(item) ? { label: item.slice(6) } : MOUNT_OPTIONS[oneOf(Object.keys(MOUNT_OPTIONS))(item, option)],
    ),
  );
