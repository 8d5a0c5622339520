// What the boot stage is to do. Every initramfs has a copy; how far the work has come is read from the disks alone.
import { existsSync, readFileSync } from 'node:fs';
import { CofferError } from '../base/errors';
import type { CipherName } from '../format/ciphers';
import type { KdfName } from '../format/kdf';
import type { WIPE_PASSES_IN_PLACE } from '../format/wiping';

export const RECORD_FILE = '/etc/coffer/system.json';
/** While it exists, the images may not agree with the record. */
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

export function readSystemRecord(): SystemRecord | undefined {
  if (!existsSync(RECORD_FILE)) return undefined;
  const record = JSON.parse(readFileSync(RECORD_FILE, 'utf8')) as SystemRecord;
  if (record.version !== 1) throw new CofferError('newer-format');
  return record;
}
