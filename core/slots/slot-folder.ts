// The folders that stand for drive slots, each with the record and the sockets of one mounted volume. A slot is taken
// while its folder exists, and alive while some process holds the lock on that folder.
import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  renameSync,
  statSync,
  utimesSync,
} from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { tryLock } from '../../native/addon/system';
import { CofferError, errnoOf } from '../base/errors';
import { waitUntil } from '../base/wait';
import { replaceFileAtomically } from '../os/atomic-file';
import { newAttachmentId } from '../os/elevation';
import { bootId } from '../os/kernel';
import { partnerFolder, removeWorkFolder, runtimeFolder } from '../os/runtime-folder';
import { LETTER_SLOTS, MAX_SLOT, slotLabel, slotName } from './names';
import { servedSlots } from './presence';

/** The facts needed to free a slot whose server has died. The record does not say which container was mounted. */
export interface SlotRecord {
  /** Tags the helper's devices and mounts. */
  id: string;
  boot: string;
  serverPid?: number;
  attached?: boolean;
  /** A guard, which is a root process, holds the volume's devices and mounts. */
  guarded?: boolean;
  device?: string;
  /** The folder under /media that the helper made. */
  drive?: string;
  /** The ID of the user who ran sudo. */
  lentTo?: number;
  directory?: string;
  /** FUSE mounts made without root, oldest first. */
  userMounts: string[];
  /** Folders to remove afterwards, outermost first. */
  madeFolders: string[];
  nbdSocket?: string;
}

const RECORD: z.ZodMiniType<SlotRecord> = z.object({
  id: z.string(),
  boot: z.string(),
  serverPid: z.optional(z.int()),
  attached: z.optional(z.boolean()),
  guarded: z.optional(z.boolean()),
  device: z.optional(z.string()),
  drive: z.optional(z.string()),
  lentTo: z.optional(z.int()),
  directory: z.optional(z.string()),
  userMounts: z.array(z.string()),
  madeFolders: z.array(z.string()),
  nbdSocket: z.optional(z.string()),
});

export interface SlotClaim {
  slot: number;
  /** The descriptor of the slot's folder, which holds the lock. */
  fd: number;
  record: SlotRecord;
}

/** The folder that holds a slot's record and sockets. */
export const slotFolder = (slot: number): string => join(runtimeFolder(), slotName(slot));

/** The slot's folder on the other side of sudo (root's for the user, the user's for root), if only that one exists. */
export function partnerSlotFolder(slot: number): string | undefined {
  const partner = partnerFolder();
  const folder = partner && join(partner, slotName(slot));
  return folder && !existsSync(slotFolder(slot)) && existsSync(folder) ? folder : undefined;
}

export const CONTROL_SOCKET = 'control';
export const STATUS_SOCKET = 'status';
/** The path of the socket on which a slot's server takes requests. */
export const controlSocket = (slot: number): string =>
  join(partnerSlotFolder(slot) ?? slotFolder(slot), CONTROL_SOCKET);
/** The path of the socket on which a slot's server gives out its cached status. */
export const statusSocket = (slot: number): string => join(partnerSlotFolder(slot) ?? slotFolder(slot), STATUS_SOCKET);
/** The path of the socket of the guard with this attachment ID. */
export const guardSocket = (slot: number, id: string): string => join(slotFolder(slot), `guard-${id.slice(0, 4)}`);

/** The slot's record. Undefined if it has none, or one that cannot be read. */
export function readRecord(slot: number): SlotRecord | undefined {
  try {
    return RECORD.parse(JSON.parse(readFileSync(join(slotFolder(slot), 'record.json'), 'utf8')));
  } catch {
    return undefined;
  }
}

/**
 * Returns the slot's record. Throws 'not-mounted' if there is none, or 'mounted-by-other' if the same person mounted
 * the volume on the other side of sudo.
 */
export function requireRecord(slot: number): SlotRecord {
  const record = readRecord(slot);
  if (record) return record;
  throw partnerSlotFolder(slot)
    ? new CofferError('mounted-by-other', { drive: slotLabel(slot) })
    : new CofferError('not-mounted');
}

function writeRecordIn(folder: string, record: SlotRecord): void {
  replaceFileAtomically(join(folder, 'record.json'), JSON.stringify(record), 0o600);
}

/** Stores the record, in a new folder if the slot's has been cleared away. */
export function writeRecord(slot: number, record: SlotRecord): void {
  mkdirSync(slotFolder(slot), { recursive: true, mode: 0o700 });
  writeRecordIn(slotFolder(slot), record);
}

/** Touches the slot's folder, to tell those who watch the runtime folder that its volume is ready. */
export const announceSlot = (slot: number): void => utimesSync(slotFolder(slot), new Date(), new Date());

/**
 * Frees a slot. The caller must hold its exclusive lock. The folder is renamed first, so that a new claim cannot meet
 * it half removed.
 */
export function removeSlotFolder(slot: number): void {
  const aside = join(runtimeFolder(), `.gone-${newAttachmentId()}`);
  if (!existsSync(slotFolder(slot))) return;
  renameSync(slotFolder(slot), aside);
  removeWorkFolder(aside);
}

/**
 * Locks the slot's folder and returns its descriptor, which the caller closes. Returns undefined if the folder does not
 * exist, or another process holds a conflicting lock.
 */
export function lockAbandoned(slot: number, exclusive: boolean): number | undefined {
  let fd: number;
  try {
    fd = openSync(slotFolder(slot), 'r');
  } catch {
    return undefined;
  }
  if (tryLock(fd, exclusive) && statSync(slotFolder(slot), { throwIfNoEntry: false })?.ino === fstatSync(fd).ino) {
    return fd;
  }
  closeSync(fd);
  return undefined;
}

/** Like an exclusive `lockAbandoned`, but tries for `milliseconds`, since other commands hold the lock briefly. */
export async function waitToLockAbandoned(slot: number, milliseconds: number): Promise<number | undefined> {
  let fd: number | undefined;
  await waitUntil(() => {
    fd = lockAbandoned(slot, true);
    return fd !== undefined;
  }, milliseconds);
  return fd;
}

/** Whether the record is from this boot, and has devices or mounts that must be released. */
export const holdsSomething = (record?: SlotRecord): record is SlotRecord =>
  record?.boot === bootId() && (record.attached === true || record.userMounts.length > 0);

/**
 * Removes the slot's folder if nobody holds its lock and nothing is attached. A restart leaves such a folder behind,
 * and so does a command that was killed while it unlocked a volume.
 */
export function removeIfStale(slot: number): void {
  if (holdsSomething(readRecord(slot))) return;
  const fd = lockAbandoned(slot, true);
  if (fd === undefined) return;
  try {
    if (!holdsSomething(readRecord(slot))) removeSlotFolder(slot);
  } finally {
    closeSync(fd);
  }
}

function moveTo(slot: number, draft: string): boolean {
  removeIfStale(slot);
  try {
    // Fails if the target has anything in it, which makes this the one atomic step of a claim.
    renameSync(draft, slotFolder(slot));
    return true;
  } catch (error) {
    if (errnoOf(error) === 'ENOTEMPTY' || errnoOf(error) === 'EEXIST') return false;
    throw error;
  }
}

export const ALL_SLOTS = Array.from({ length: MAX_SLOT }, (_, index) => index + 1);
/** The Windows edition's order, in which A: and B: come last. */
export const LETTERS_FROM_C = [...ALL_SLOTS.slice(2, LETTER_SLOTS), 1, 2];

export const BEYOND_LETTERS = ALL_SLOTS.slice(LETTER_SLOTS).reverse();

/**
 * The slots whose folders have been deleted, for example by a cleaner of /tmp, and whose live servers will recreate
 * them.
 */
export function clearedSlots(): number[] {
  const served = servedSlots();
  const inPlace = served.filter(
    ({ slot, pid }) => readRecord(slot)?.serverPid === pid && existsSync(controlSocket(slot)),
  );
  // A server has only one slot. If that slot is in place, any other announced under its process ID is a forgery.
  return served.filter(({ pid }) => !inPlace.some((other) => other.pid === pid)).map(({ slot }) => slot);
}

/** Takes and locks the first of `candidates` that is free. Throws 'no-free-slot' or 'slot-in-use'. */
export function claimSlot(candidates: number[]): SlotClaim {
  const record: SlotRecord = { id: newAttachmentId(), boot: bootId(), userMounts: [], madeFolders: [] };
  const draft = mkdtempSync(join(runtimeFolder(), '.claim-'));
  const fd = openSync(draft, 'r');
  tryLock(fd, true);
  writeRecordIn(draft, record);
  const cleared = clearedSlots();
  const slot = candidates.find(
    (candidate) => !cleared.includes(candidate) && !partnerSlotFolder(candidate) && moveTo(candidate, draft),
  );
  if (slot !== undefined) return { slot, fd, record };
  closeSync(fd);
  removeWorkFolder(draft);
  throw candidates.length !== 1
    ? new CofferError('no-free-slot')
    : new CofferError('slot-in-use', { drive: slotLabel(candidates[0]) });
}
