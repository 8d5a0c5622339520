// What the boot stage is to do. Every initramfs has a copy; how far the work has come is read from the disks alone.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { CIPHER_NAMES, type CipherName } from '../format/ciphers';
import { KDF_NAMES, type KdfName } from '../format/kdf';
import { WIPE_PASSES_IN_PLACE } from '../format/wiping';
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

export interface SystemRecord extends SystemLayout {
  version: 1;
  intent: 'make-room' | 'encrypt' | 'decrypt';
  cipher: CipherName;
  /** The present one, then those of headers that a Rescue Disk may bring back. */
  kdfs: KdfName[];
  asksPim: boolean;
  wipePasses: (typeof WIPE_PASSES_IN_PLACE)[number];
  /** Shown in place of the usual question. */
  prompt?: string;
}

export type Outcome =
  'room-made' | 'postponed' | 'pretest-failed' | 'undone' | 'encrypted' | 'partly-encrypted' | 'decrypted' | 'failed';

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
    prompt: z.optional(z.string()),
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

/** Returns this system's record, or undefined if its encryption has not been set up. Throws as `parseSystemRecord` does. */
export function readSystemRecord(): SystemRecord | undefined {
  return existsSync(RECORD_FILE) ? parseSystemRecord(readFileSync(RECORD_FILE, 'utf8')) : undefined;
}

/** Writes the record of the system that is mounted at `top`, but not the copies in its initramfs. Throws the system's error. */
export function writeRecord(record: SystemRecord, top = '/'): void {
  replaceFile(join(top, RECORD_FILE), `${JSON.stringify(record, undefined, 2)}\n`);
}
