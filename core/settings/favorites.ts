import type { Credentials } from '../format/credentials';
import type { KdfName } from '../format/kdf';
import { slotName } from '../slots/names';
import type { MountOptions, MountRequest } from '../slots/request';
import type { MountedVolume } from '../slots/state';
import type { Preferences } from './preferences';

export const FAVORITE_FLAGS = [
  'readOnly',
  'removable',
  'system',
  'trueCrypt',
  'useVolumeId',
  'mountOnLogon',
  'mountOnArrival',
  'openAfterMount',
  'skipHotKey',
  'noAdmin',
] as const;
export type FavoriteFlag = (typeof FAVORITE_FLAGS)[number];

export interface Favorite extends Partial<Record<FavoriteFlag, boolean>> {
  path: string;
  /** The drive slot to mount in. Without it, the first free one is used. */
  slot?: number;
  /** The directory to mount on. Without it, the drive slot's usual directory is used. */
  directory?: string;
  deviceOnly?: boolean;
  label?: string;
  /** 64 hex digits. */
  volumeId?: string;
  pim?: number;
  kdf?: KdfName;
  /** Where its backup is, and when the last whole one began, in milliseconds since 1970. Never a hidden volume's. */
  backupDestination?: string;
  backupTime?: number;
  /** Attributes that mean nothing to Coffer, kept for the program that wrote them. */
  otherAttributes?: Record<string, string>;
}

export interface Settings {
  preferences: Preferences;
  /** In mount order. */
  favorites: Favorite[];
  /** Newest first. */
  history: string[];
  defaultKeyfiles: string[];
}

/** Returns the folder that a volume is mounted on, unless that is one of those that its drive slot leads to. */
export function chosenDirectoryOf({ slot, directory }: MountedVolume): string | undefined {
  const usual = new RegExp(`^/media/veracrypt${slot}$|(/media/[^/]+|/Coffer)/${slotName(slot)}$`);
  return directory && !usual.test(directory) ? directory : undefined;
}

/** A favorite that mounts `volume` as it is now. It records nothing that tells a hidden volume from its outer one. */
export function favoriteOf(volume: MountedVolume, pim?: number): Favorite {
  const favorite: Favorite = {
    path: volume.path,
    slot: volume.slot,
    directory: chosenDirectoryOf(volume),
    deviceOnly: volume.directory === undefined,
    label: volume.label,
    volumeId: volume.hostIsDevice ? volume.volumeId : undefined,
    readOnly: volume.readOnly,
    removable: volume.removable,
    noAdmin: volume.noAdmin,
    system: volume.type === 'system',
  };
  if (volume.type === 'hidden') return favorite;
  return { ...favorite, pim: pim || undefined, kdf: volume.kdf, trueCrypt: volume.trueCrypt };
}

/**
 * The mount options that the preferences and a favorite lead to. The favorite's read-only and removable flags replace
 * the default ones.
 */
export function mountOptionsFor(preferences: Preferences, favorite?: Favorite): MountOptions {
  const defaults: MountOptions = {
    readOnly: preferences.mountReadOnly,
    removable: preferences.mountRemovable,
    filesystemOptions: preferences.filesystemOptions || undefined,
    noAdmin: preferences.noAdmin || favorite?.noAdmin === true,
    backend: preferences.backend === 'auto' ? undefined : preferences.backend,
    allowTrim: preferences.allowTrim,
  };
  if (!favorite) return defaults;
  const { slot, directory, deviceOnly, label, system, readOnly = false, removable = false } = favorite;
  return { ...defaults, slot, directory, deviceOnly, label, system, readOnly, removable };
}

/** Returns the keyfiles, PIM and key derivation that a password prompt starts with, from a favorite or the settings. */
export function credentialDefaults(
  { preferences, defaultKeyfiles }: Pick<Settings, 'preferences' | 'defaultKeyfiles'>,
  favorite?: Favorite,
): Omit<Credentials, 'password'> {
  return {
    keyfiles: preferences.useKeyfiles ? defaultKeyfiles : [],
    pim: favorite?.pim,
    kdf: favorite?.kdf ?? (preferences.defaultKdf === 'auto' ? undefined : preferences.defaultKdf),
    trueCrypt: favorite?.trueCrypt || preferences.defaultTrueCrypt,
    legacyLength: preferences.legacyPasswordLength,
  };
}

/** What to mount for a favorite: "ID:" and its Volume ID if it is found by that, else its path. */
export const favoritePath = ({ path, volumeId, useVolumeId }: Favorite): string =>
  useVolumeId && volumeId ? `ID:${volumeId}` : path;

/**
 * The request that mounts a favorite. Its stored PIM and key derivation override those of `credentials`, so that one
 * typed password serves several favorites.
 */
export function favoriteRequest(preferences: Preferences, favorite: Favorite, credentials: Credentials): MountRequest {
  return {
    ...mountOptionsFor(preferences, favorite),
    path: favoritePath(favorite),
    credentials: {
      ...credentials,
      pim: favorite.pim || credentials.pim,
      kdf: favorite.kdf ?? credentials.kdf,
      trueCrypt: favorite.trueCrypt || credentials.trueCrypt,
    },
  };
}

/** Counts the preferences, favorites, history entries and default keyfiles that an import brought in. */
export interface ImportSummary extends Record<keyof Settings, number> {
  /** Paths that name nothing on Linux until the user corrects them. */
  windowsPaths: string[];
  /** Keys whose values were unusable. */
  ignoredKeys: string[];
}
