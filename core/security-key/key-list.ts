// The key list: the small file that holds a volume's wrapped keyfile. It lies beside the container or in the settings.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { access } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import type { Credentials } from '../format/credentials';
import { isSecurityKeyPath, securityKeyPath, volumeOfSecurityKeyPath } from '../format/token-paths';
import { readSettingsFile, replaceSettingsFile } from '../settings/files';
import { stablePathOf } from '../settings/stable-path';
import { settingsFolder } from '../settings/store';
import { peekAt } from '../volume/host';
import { volumeIdOf } from '../volume/volume-id';
import type { KeySet } from './wrapping';

export const KEY_LIST_PLACES = ['beside', 'settings'] as const;
export type KeyListPlace = (typeof KEY_LIST_PLACES)[number];

const FORMAT = 'Coffer security keys 1';

export interface KeyList {
  current: KeySet;
  /** Set while the header is rewritten for another keyfile. `next` counts once the Volume ID is no longer `from`. */
  pending?: { from: string; next: KeySet };
}

export const NO_KEYS: KeySet = { keys: [], check: '' };

const bytes = z.base64();
const KEY_SET = z.object({
  keys: z.array(
    z.object({
      name: z.string(),
      id: bytes,
      salt: bytes,
      usesPin: z.boolean(),
      publicKey: bytes,
      ephemeralKey: bytes,
      wrapped: bytes,
    }),
  ),
  check: bytes,
});
const KEY_LIST = z.object({
  format: z.literal(FORMAT),
  current: KEY_SET,
  pending: z.optional(z.object({ from: z.string(), next: KEY_SET })),
});

/** Returns the path that a volume's key list has in each place. A device has nothing beside it. */
export async function keyListPaths(volume: string): Promise<{ beside?: string; settings: string }> {
  const path = await stablePathOf(volume);
  const name = createHash('sha256').update(path).digest('hex').slice(0, 32);
  return {
    beside: /^\/dev\/(?!shm\/)/.test(path) ? undefined : `${path}.coffer-keys`,
    settings: join(settingsFolder(), 'Security Keys', `${name}.coffer-keys`),
  };
}

/** Returns the path of the volume's key list, or undefined if it has none. */
export async function findKeyList(volume: string): Promise<string | undefined> {
  const { beside, settings } = await keyListPaths(volume);
  const paths = beside ? [beside, settings] : [settings];
  const found = await Promise.allSettled(paths.map((path) => access(path)));
  return paths.find((_path, index) => found[index].status === 'fulfilled');
}

/** Returns the keyfile path that stands for the volume's security keys, or undefined if it has none. */
export async function findSecurityKeyPath(volume: string): Promise<string | undefined> {
  return (await findKeyList(volume)) && securityKeyPath(await stablePathOf(volume));
}

/** Writes a key list atomically, or removes it if it has no key. Throws a file error. */
export function writeKeyList(file: string, list: KeyList): void {
  const isEmpty = list.current.keys.length === 0 && !list.pending;
  replaceSettingsFile(file, isEmpty ? undefined : `${JSON.stringify({ format: FORMAT, ...list }, undefined, 2)}\n`);
}

function readKeyList(file: string): KeyList {
  const text = String(readSettingsFile(file) ?? '').trim();
  try {
    return KEY_LIST.parse(JSON.parse(text));
  } catch (cause) {
    throw new CofferError('key-list-damaged', { path: file }, { cause });
  }
}

/**
 * Returns the keys that open the volume. After an interrupted change, its header tells which those are. Throws
 * 'key-list-damaged' or a file error.
 */
export async function readKeySet(volume: string, file: string, operation: Operation): Promise<KeySet> {
  const { current, pending } = readKeyList(file);
  if (!pending) return current;
  return (await peekAt(volume, operation, volumeIdOf)) === pending.from ? current : pending.next;
}

/**
 * Ends what an interrupted change has left open, now that the header has been rewritten for another reason. Its
 * Volume ID was `previousId` until then. Throws 'key-list-damaged' or a file error.
 */
export async function settleKeyList(volume: string, previousId: string): Promise<void> {
  const file = await findKeyList(volume);
  if (!file) return;
  const { current, pending } = readKeyList(file);
  if (pending) writeKeyList(file, { current: previousId === pending.from ? current : pending.next });
}

/** Gives a container that was moved without its key list a copy of it in the settings. Throws a file error. */
export async function followKeyList(from: string, to: string): Promise<void> {
  const file = await findKeyList(from);
  if (!file || (await findKeyList(to))) return;
  writeKeyList((await keyListPaths(to)).settings, readKeyList(file));
}

/** Changes to a backup's own key list, with which it opens when its source and that one's list are gone. */
export interface BackupKeyList {
  /** Whether the backup is about to need a security key for the first time. */
  isNew: boolean;
  /** Notes the keys that count once the header with this Volume ID has been rewritten. */
  prepare(volumeId: string): void;
  /** Gives the backup the source's keys. */
  store(): void;
}

/** A volume's path, with the credentials that open it. */
interface Opening {
  path: string;
  credentials?: Credentials;
}

const usesSecurityKey = ({ credentials }: Opening): boolean => credentials?.keyfiles?.some(isSecurityKeyPath) ?? false;

/** The keys that a backup is to have, or undefined if its list is to stay as it is. */
async function keysForBackup(source: Opening, backup: Opening, operation: Operation): Promise<KeySet | undefined> {
  const keyPath = source.credentials?.keyfiles?.find(isSecurityKeyPath);
  const owner = keyPath ? volumeOfSecurityKeyPath(keyPath) : source.path;
  const file = await findKeyList(owner);
  if (!file) return usesSecurityKey(backup) ? NO_KEYS : undefined;
  // Otherwise the source is a hidden volume, or was opened with its exported keyfile.
  return keyPath ? readKeySet(owner, file, operation) : undefined;
}

/** The key list of a backup that is to get its source's credentials. Throws 'key-list-damaged' or a file error. */
export async function backupKeyList(source: Opening, target: Opening, operation: Operation): Promise<BackupKeyList> {
  const next = await keysForBackup(source, target, operation);
  const backup = target.path;
  const { beside, settings } = await keyListPaths(backup);
  const existing = existsSync(backup) ? await findKeyList(backup) : undefined;
  const file = existing ?? beside ?? settings;
  const current = existing ? await readKeySet(backup, existing, operation) : NO_KEYS;
  return {
    isNew: usesSecurityKey(source) && current.keys.length === 0,
    prepare(from) {
      if (next) writeKeyList(file, { current, pending: { from, next } });
    },
    store() {
      if (next) writeKeyList(file, { current: next });
    },
  };
}
