import { MAX_PIM } from '../format/kdf';
import { LETTER_SLOTS, MAX_SLOT, parseLetter, slotLabel } from '../slots/names';
import { FAVORITE_FLAGS, type Favorite, type FavoriteFlag } from './favorites';
import { readFlag, readInteger, readKdf, writeKdf, type OnIgnored } from './values';
import type { Entry, FileFormat } from './xml';

export const FAVORITES: FileFormat = { fileName: 'Favorite Volumes.xml', section: 'favorites', entry: 'volume' };
export const HISTORY: FileFormat = { fileName: 'History.xml', section: 'history', entry: 'volume' };
export const KEYFILES: FileFormat = { fileName: 'Default Keyfiles.xml', section: 'defaultkeyfiles', entry: 'keyfile' };

export const REMEMBERED: FileFormat = { fileName: 'Keyring.xml', section: 'keyring', entry: 'volume' };

/** A volume whose credentials are in the desktop's keyring. */
export interface RememberedVolume {
  path: string;
  /** Names its entry there. */
  id: string;
}

/** The paths in the entries of the history or the default keyfiles, without blanks and repeats. */
export const readPaths = (entries: Entry[]): string[] => [...new Set(entries.map(({ text }) => text).filter(Boolean))];
/** Turns paths into entries for the history or the default keyfiles. */
export const writePaths = (paths: string[]): Entry[] => paths.map((text) => ({ text, attributes: {} }));

const FLAG_ATTRIBUTES: Record<FavoriteFlag, string> = {
  readOnly: 'readonly',
  removable: 'removable',
  system: 'system',
  trueCrypt: 'TrueCryptMode',
  useVolumeId: 'useVolumeID',
  mountOnLogon: 'mountOnLogOn',
  mountOnArrival: 'mountOnArrival',
  openAfterMount: 'openExplorerWindow',
  skipHotKey: 'noHotKeyMount',
  noAdmin: 'cofferNoAdministrator',
};

const withoutBlanks = <Fields extends object>(fields: Fields): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value)) as Fields;

function readFavorite({ text: path, attributes }: Entry, onIgnored: OnIgnored): Favorite {
  const { label, ...rest } = attributes;
  function take<Value>(name: string, read: (text: string) => Value | undefined): Value | undefined {
    const text = rest[name]?.trim();
    delete rest[name];
    const value = text ? read(text) : undefined;
    if (text && value === undefined) onIgnored(name, text);
    return value;
  }
  const readPim = (text: string): number | undefined => readInteger(text, { min: 0, max: MAX_PIM });
  const flags = Object.fromEntries(FAVORITE_FLAGS.map((flag) => [flag, take(FLAG_ATTRIBUTES[flag], readFlag)]));
  const place = take('mountpoint', (text) => (text.startsWith('/') ? attributes.mountpoint : parseLetter(text)));
  const slot = take('slotnumber', (text) => readInteger(text, { min: 0, max: MAX_SLOT }));
  const kdf = take('pkcs5', (text) => (text === '-1' ? 'auto' : readKdf(text, flags.trueCrypt)));
  return withoutBlanks({
    path,
    ...flags,
    slot: typeof place === 'number' ? place : slot,
    directory: typeof place === 'string' ? place : undefined,
    deviceOnly: attributes.mountpoint === '',
    label,
    volumeId: take('ID', (text) => (/^[\da-f]{64}$/i.test(text) ? text.toLowerCase() : undefined)),
    pim: take('pim', readPim) ?? take('pin', readPim),
    kdf: kdf === 'auto' ? undefined : kdf,
    backupDestination: take('cofferBackup', (text) => (text.startsWith('/') ? attributes.cofferBackup : undefined)),
    backupTime: take('cofferBackupTime', (text) => Math.max(Date.parse(text), 0) || undefined),
    otherAttributes: Object.keys(rest).length > 0 ? rest : undefined,
  });
}

/** Turns entries into favorites. An unusable attribute is left out and passed to `onIgnored`. */
export const readFavorites = (entries: Entry[], onIgnored: OnIgnored): Favorite[] =>
  entries.filter(({ text }) => text).map((entry) => readFavorite(entry, onIgnored));

/**
 * Returns the attributes that say where a favorite is mounted: a drive letter as VeraCrypt for Windows writes it where
 * that is enough, and otherwise a directory and a slot as VeraCrypt for Linux does.
 */
function placeAttributes({ slot, directory, deviceOnly }: Favorite): Record<string, string> {
  if (!deviceOnly && !directory && slot && slot <= LETTER_SLOTS) return { mountpoint: `${slotLabel(slot)}\\` };
  const attributes: Record<string, string> = {};
  if (deviceOnly) attributes.mountpoint = '';
  else if (directory) attributes.mountpoint = directory;
  if (slot) attributes.slotnumber = String(slot);
  return attributes;
}

/** Turns favorites into entries, with the attributes that VeraCrypt uses. */
export function writeFavorites(favorites: Favorite[]): Entry[] {
  return favorites.map((favorite) => ({
    text: favorite.path,
    attributes: {
      ...favorite.otherAttributes,
      ...placeAttributes(favorite),
      ...withoutBlanks({
        ID: favorite.volumeId?.toUpperCase() ?? '',
        label: favorite.label ?? '',
        pim: favorite.pim ? String(favorite.pim) : '',
        pkcs5: favorite.kdf ? writeKdf(favorite.kdf) : '',
        cofferBackup: favorite.backupDestination ?? '',
        cofferBackupTime: favorite.backupTime ? new Date(favorite.backupTime).toISOString() : '',
        ...Object.fromEntries(FAVORITE_FLAGS.map((flag) => [FLAG_ATTRIBUTES[flag], favorite[flag] ? '1' : ''])),
      }),
    },
  }));
}
