// The values that a shell offers after each option.
import { CIPHER_NAMES, FILESYSTEM_NAMES, AUTO_MOUNT_KINDS, KDF_NAMES, WIPE_PASSES } from '../../core/pure';
import { ACTION_NAMES } from '../shared/hot-key-actions';
import { MOUNT_OPTIONS } from './mount-words';
import type { OptionForm } from './options';

const CHOICES: Record<string, readonly (string | number)[] | undefined> = {
  action: ACTION_NAMES,
  'auto-mount': AUTO_MOUNT_KINDS,
  encryption: CIPHER_NAMES,
  filesystem: FILESYSTEM_NAMES,
  'mount-options': Object.keys(MOUNT_OPTIONS),
  'wipe-passes': WIPE_PASSES,
};

/** The values of an option that has a fixed set of them. Empty for any other. */
export function choicesOf(name: string, { value = '' }: OptionForm): string[] {
  if (value.includes('|')) return value.split('|');
  return (/(^|-)hash$/.test(name) ? KDF_NAMES : (CHOICES[name] ?? [])).map(String);
}
