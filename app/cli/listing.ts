// Formats the lists of mounted volumes. Scripts read them, so they have VeraCrypt's English words in every language.
import { isLost, KDFS, primaryKeyBits, slotName, type MountedVolume, type SlotState } from '../../core';
import { plainSize } from '../text/size';

/** Writes one column of a list line: a dash if it is empty, and in single quotes if it has a space. */
function field(text?: string): string {
  if (!text) return '- ';
  return /\s/.test(text) ? `'${text.replaceAll("'", "''")}'` : text;
}

const yesNo = (answer: boolean): string => (answer ? 'Yes' : 'No');

/** One line of --list: the slot, the volume's path, its device and its mount directory. */
export function listLine(state: SlotState): string {
  const { path, device, directory }: Partial<MountedVolume> = isLost(state) ? {} : state;
  return `${state.slot}: ${field(path)} ${field(device)} ${field(directory)}`;
}

/** The "Name: value" lines of --volume-properties. */
export function propertyLines(volume: MountedVolume): string[] {
  const keySize = `${primaryKeyBits(volume.cipher)} bits`;
  const protection = { off: 'No', on: 'Yes', triggered: 'Yes (damage prevented!)' }[volume.protection];
  const properties: Record<string, string | number> = {
    Slot: volume.slot,
    Volume: volume.path,
    'Virtual Device': volume.device ?? '',
    'Mount Directory': volume.directory ?? '',
    Size: plainSize(volume.size),
    Type: (volume.trueCrypt ? 'TrueCrypt-' : '') + volume.type[0].toUpperCase() + volume.type.slice(1),
    'Read-Only': yesNo(volume.readOnly),
    'Hidden Volume Protected': volume.type === 'hidden' ? 'N/A' : protection,
    'Encryption Algorithm': volume.cipher,
    'Primary Key Size': keySize,
    'Secondary Key Size (XTS Mode)': keySize,
    'Block Size': '128 bits',
    'Mode of Operation': 'XTS',
    'PKCS-5 PRF': KDFS[volume.kdf].label,
    'Volume Format Version': volume.legacyLayout ? 1 : 2,
    'Embedded Backup Header': yesNo(!volume.legacyLayout && volume.type !== 'system'),
  };
  // VeraCrypt has no figures for a volume that the kernel decrypts.
  if (!volume.device?.startsWith('/dev/mapper/veracrypt')) {
    properties['Data Read since Mount'] = plainSize(volume.bytesRead);
    properties['Data Written since Mount'] = plainSize(volume.bytesWritten);
  }
  return Object.entries(properties).map(([name, value]) => `${name}: ${value}`);
}

// prettier-ignore
const JSON_FIELDS = [
  'path', 'label', 'device', 'directory', 'filesystem', 'size', 'sectorSize', 'type', 'trueCrypt', 'readOnly', 'noAdmin',
  'protection', 'cipher', 'kdf', 'volumeId', 'bytesRead', 'bytesWritten', 'hostError', 'serverPid', 'hostLow', 'waiting',
  'hostFull', 'containerFault', 'keptAs', 'driverDied', 'readOnlyCause',
] as const;

/** The object that --json prints for a drive slot. Every field is present, with null where it has no value. */
export const jsonOf = (state: SlotState): Record<string, unknown> => ({
  slot: state.slot,
  drive: slotName(state.slot),
  lost: isLost(state),
  ...Object.fromEntries(JSON_FIELDS.map((name) => [name, isLost(state) ? null : (state[name] ?? null)])),
});
