// What the boot stage is to do. Every initramfs has a copy; how far the work has come is read from the disks alone.
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { hasCode } from '../base/errors';
import { CIPHER_NAMES, type CipherName } from '../format/ciphers';
import { KDF_NAMES, type KdfName } from '../format/kdf';
import { WIPE_PASSES_IN_PLACE } from '../format/wiping';
import { mountTable } from '../os/kernel';
import { replaceFile } from './files';
import { validateVersion1 } from './validation';

export const RECORD_FILE = '/etc/coffer/system.json';
/** While it exists, the initramfs images may not agree with the record. */
export const UNFINISHED_FILE = '/etc/coffer/system.unfinished';
export const RESCUE_NOTE = '/etc/coffer/rescue-disk.json';
/** In /boot: each volume's header, from the set-up until the last volume is encrypted. */
export const HEADERS_FILE = 'coffer-headers';
/** In a Rescue Disk's initramfs. */
export const RESCUE_HEADERS = '/coffer-rescue-headers';
export const RUN_FOLDER = '/run/coffer-system';
/** What the boot stage leaves for the running system. */
export const OUTCOME_FILE = `${RUN_FOLDER}/outcome`;
/** A copy of the record while the encrypted system runs. Restoring a snapshot does not reach it. */
export const RUNNING_RECORD = `${RUN_FOLDER}/system.json`;
/** Exists while the boot files are known to be unable to start the system. */
export const DAMAGE_FILE = `${RUN_FOLDER}/damaged`;
/** Lists the boot files that were found changed at this start, one to a line. */
export const CHANGED_FILES = `${RUN_FOLDER}/changed-files`;
export const ROOT_NAME = 'coffer-root';
/** Holds the number of the process that is at work. */
export const LOCK_FILE = `${RUN_FOLDER}/lock`;

export interface SystemPartition {
  /** In /dev/mapper. */
  name: string;
  /** Its PARTUUID, or a logical volume's UUID in the device mapper. */
  id: string;
  bytes: number;
}

export interface SystemVolume extends SystemPartition {
  mountPoint: string;
}

export interface SystemSwap extends SystemPartition {
  uuid: string;
  label: string;
}

/** A /boot partition that has to be made. In bytes. */
export interface Room {
  start: number;
  bytes: number;
}

export interface SystemLayout {
  /** Root first, each with the size that it has once there is room. */
  volumes: SystemVolume[];
  swaps: SystemSwap[];
  rootUuid: string;
  /** Names in fstab, and the UUIDs that take their place. */
  renamed: Record<string, string>;
  boot: { id: string; uuid: string };
  /** Absent under BIOS. */
  esp?: { id: string; uuid: string };
  room?: Room;
}

/** What the owner can change without the password. */
export interface SystemSettings {
  /** Shown in place of the usual question. */
  prompt?: string;
  /** The prompt shows nothing, not even that a password was wrong. */
  isSilent?: boolean;
  /** Used for the first try, so that the PIM is asked for only after a wrong password. */
  storedPim?: number;
  allowsTrim?: boolean;
}

export interface SystemRecord extends SystemLayout, SystemSettings {
  version: 1;
  /** Rises with each change, so that a copy from a snapshot is known to be old. Absent before release 0.4. */
  revision?: number;
  /** What the next start of an encrypted system is to do. A new password lies in the backup headers until then. */
  waiting?: 'new-password' | 'new-keys';
  intent: 'make-room' | 'encrypt' | 'decrypt';
  cipher: CipherName;
  /** The present one, then those of headers that a Rescue Disk may bring back. */
  kdfs: KdfName[];
  asksPim: boolean;
  wipePasses: (typeof WIPE_PASSES_IN_PLACE)[number];
}

export type Outcome =
  | 'room-made'
  | 'postponed'
  | 'pretest-failed'
  | 'pretest-unanswered'
  | 'undone'
  | 'encrypted'
  | 'password-changed'
  | 'reencrypted'
  | 'partly-encrypted'
  | 'decrypted'
  | 'failed';

/** Whether the boot stage has ended with every volume encrypted and open. */
export const isAllEncrypted = (outcome: string): boolean =>
  ['encrypted', 'password-changed', 'reencrypted'].includes(outcome);

/** The entries of a Rescue Disk's menu. */
export const RESCUE_JOBS = ['start', 'loader', 'headers', 'decrypt'] as const;
export type RescueJob = (typeof RESCUE_JOBS)[number];

/** The schema of a `SystemPartition`. */
export const partitionSchema = (): z.ZodMiniType<SystemPartition> =>
  z.object({ name: z.string(), id: z.string(), bytes: z.number() });

function recordSchema(): z.ZodMiniType<SystemRecord> {
  const volume = z.intersection(partitionSchema(), z.object({ mountPoint: z.string() }));
  const swap = z.intersection(partitionSchema(), z.object({ uuid: z.string(), label: z.string() }));
  const filesystem = z.object({ id: z.string(), uuid: z.string() });
  return z.object({
    version: z.literal(1),
    intent: z.enum(['make-room', 'encrypt', 'decrypt']),
    cipher: z.enum(CIPHER_NAMES),
    kdfs: z.array(z.enum(KDF_NAMES)).check(z.minLength(1)),
    asksPim: z.boolean(),
    wipePasses: z.literal(WIPE_PASSES_IN_PLACE),
    revision: z.optional(z.int()),
    waiting: z.optional(z.enum(['new-password', 'new-keys'])),
    prompt: z.optional(z.string()),
    isSilent: z.optional(z.boolean()),
    storedPim: z.optional(z.int()),
    allowsTrim: z.optional(z.boolean()),
    volumes: z.array(volume).check(z.minLength(1)),
    swaps: z.array(swap),
    rootUuid: z.string(),
    renamed: z.record(z.string(), z.string()),
    boot: filesystem,
    esp: z.optional(filesystem),
    room: z.optional(z.object({ start: z.number(), bytes: z.number() })),
  });
}

/** Reads the text of system.json. Throws 'newer-format', or an Error if it is malformed. */
export const parseSystemRecord = (text: string): SystemRecord =>
  validateVersion1(recordSchema(), JSON.parse(text), RECORD_FILE);

/** Whether the running system's root is the one that Coffer's boot stage has opened. That is false in a chroot. */
export const isRootEncrypted = (): boolean =>
  mountTable().findLast(({ point }) => point === '/')?.source === `/dev/mapper/${ROOT_NAME}`;

/**
 * Chooses between the text of system.json and that of its running copy, either of which may be absent. The stored one
 * counts unless it is older or damaged. Throws as `parseSystemRecord` does, if there is no copy to take its place.
 */
export function newerRecord(storedText?: string, runningText?: string): SystemRecord | undefined {
  const running = runningText === undefined ? undefined : parseSystemRecord(runningText);
  if (storedText === undefined) return running;
  try {
    const stored = parseSystemRecord(storedText);
    return running && (running.revision ?? 0) > (stored.revision ?? 0) ? running : stored;
  } catch (error) {
    if (!running || hasCode(error, 'newer-format')) throw error;
    return running;
  }
}

/**
 * Returns the revision that follows the `present` record's. A new set-up counts on from the time in seconds, so that
 * a snapshot from an earlier set-up is older too.
 */
export const nextRevision = (present?: SystemRecord): number =>
  (present?.revision ?? Math.floor(Date.now() / 1000)) + 1;

/** Returns a file's text, or undefined if there is no such file. Throws the system's error. */
export const textIfPresent = (path: string): string | undefined =>
  existsSync(path) ? readFileSync(path, 'utf8') : undefined;

/** Returns this system's record, or undefined if there is none. Throws as `newerRecord` does. */
export const readSystemRecord = (): SystemRecord | undefined =>
  newerRecord(textIfPresent(RECORD_FILE), isRootEncrypted() ? textIfPresent(RUNNING_RECORD) : undefined);

/** Returns the text that system.json has for this record. */
export const recordText = (record: SystemRecord): string => `${JSON.stringify(record, undefined, 2)}\n`;

/** Writes the record of the system that is mounted at `top`, but not the copies in its initramfs. Throws the system's error. */
export function writeRecord(record: SystemRecord, top = '/'): void {
  replaceFile(join(top, RECORD_FILE), recordText(record));
}

/** Writes the record's running copy. Throws the system's error. */
export function writeRunningRecord(record: SystemRecord): void {
  mkdirSync(RUN_FOLDER, { recursive: true });
  replaceFile(RUNNING_RECORD, recordText(record));
}
