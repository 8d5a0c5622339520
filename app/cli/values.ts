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
import { UsageError } from './usage-error';

export type Reader<Value> = (text: string, option: string) => Value;

const invalid = (option: string, expected: readonly unknown[]): UsageError =>
  new UsageError('invalidValue', { option, expected: expected.join(', ') });

export const oneOf =
  <Choice extends string | number>(choices: readonly Choice[]): Reader<Choice> =>
  (text, option) => {
    const choice = choices.find((each) => String(each) === text.toLowerCase());
    if (choice === undefined) throw invalid(option, choices);
    return choice;
  };

export const readNumber: Reader<number> = (text, option) => {
  if (!/^\d{0,15}$/.test(text)) throw new UsageError('notANumber', { option });
  return Number(text);
};

export const readSlot: Reader<number> = (text, option) => {
  const slot = parseLetter(text) ?? (/^\d+$/.test(text) ? Number(text) : 0);
  if (slot < 1 || slot > MAX_SLOT) throw invalid(option, [`1-${MAX_SLOT}`, 'A-Z']);
  return slot;
};

const SIZE = /^(\d+(?:\.\d+)?) ?(?:([KMGT])(?:i?B)?|B)?$/i;

export const isSize = (text: string): boolean => text.toLowerCase() === 'max' || SIZE.test(text);

export const readSize: Reader<number | 'max'> = (text, option) => {
  if (text.toLowerCase() === 'max') return 'max';
  const [, number, unit = ''] = SIZE.exec(text) ?? [];
  if (!number) throw invalid(option, ['1048576', '500K', '250M', '4G', '2T', 'max']);
  return Math.ceil(Number(number) * 1024 ** (unit ? 'KMGT'.indexOf(unit.toUpperCase()) + 1 : 0));
};

export const readKdf: Reader<KdfName> = (text, option) => {
  const kdf = parseKdf(text);
  if (!kdf) throw invalid(option, KDF_NAMES);
  return kdf;
};

export const readCipher: Reader<CipherName> = (text, option) => {
  const cipher = parseCipher(text);
  if (!cipher) throw invalid(option, CIPHER_NAMES);
  return cipher;
};

export const readFilesystem: Reader<FilesystemName> = (text, option) =>
  oneOf(FILESYSTEM_NAMES)(text.replace(/^(fat32|vfat)$/i, 'fat'), option);

/** Two commas stand for one that is part of an item. */
export const splitList = (text: string): string[] =>
  (text.match(/(?:,,|[^,])+/gs) ?? []).map((item) => item.replaceAll(',,', ','));

export const joinList = (items: string[]): string => items.map((item) => item.replaceAll(',', ',,')).join(',');

export function keyfilePath(path: string): string {
  if (path.startsWith('emv://')) throw new UsageError('unsupported', { option: 'emv://' });
  return isTokenPath(path) ? path : resolve(path);
}

export const readKeyfiles: Reader<string[]> = (text) => splitList(text).map(keyfilePath);

const MOUNT_OPTIONS: Record<string, MountOptions> = {
  headerbak: { backupHeader: 'only' },
  kernelntfs: { kernelNtfs: true },
  nokernelcrypto: { noKernelCrypto: true },
  readonly: { readOnly: true },
  ro: { readOnly: true },
  removable: { removable: true },
  system: { system: true },
  timestamp: { updateTimestamps: true },
  ts: { updateTimestamps: true },
  notimestamp: { updateTimestamps: false },
  trim: { allowTrim: true },
};

export const readMountOptions: Reader<MountOptions> = (text, option) =>
  Object.assign(
    {},
    ...splitList(text).map((item) =>
      /^label=/i.test(item) ? { label: item.slice(6) } : MOUNT_OPTIONS[oneOf(Object.keys(MOUNT_OPTIONS))(item, option)],
    ),
  );
