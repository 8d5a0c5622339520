// Keeping an encrypted system able to start: after each start, after each upgrade, before each restart, and on request.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { logFailure } from '../base/debug-log';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { isHiddenSystem } from '../os/hidden-system';
import { isMountPoint, readKernelFile } from '../os/kernel';
import { withSystemLock } from './access';
import { takeBootPassword } from './boot-password';
import { keepOwnFiles, mendHiddenSystem } from './hidden/snapshots';
import { BOOT_ATTEMPT_FILE } from './hidden/state';
import { installLoader, storeRecord } from './loader';
import { CHANGED_FILES, isAllEncrypted, isRootEncrypted, OUTCOME_FILE, RESCUE_NOTE, RUN_FOLDER } from './record';
import { UNFINISHED_FILE, writeRunningRecord, type SystemRecord } from './record';
import { applyRecord, removeSetUp, wipeSavedHeaders } from './set-up';
import { kernelOptions } from './survey';
import { FALLBACK_OPTION, keepAsFallback } from './upkeep/fallback-entry';
import { findChangedBootFiles } from './upkeep/fingerprints';
import { hasModules, markDamaged, requireWholeImage } from './upkeep/images';
import { restoreRecord } from './upkeep/lost-record';
import { followMovedPartitions, mendBootFiles, rebuildBootFiles } from './upkeep/repair';
import { forgetRetiredVolumes } from './upkeep/retired-volumes';

const startedFromRescueDisk = (): boolean => kernelOptions().some((word) => word.startsWith('coffer.rescue='));

/** Runs `work`. If that fails, the status asks for a repair, and GRUB starts the last entry that worked. */
async function markingFailure(work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    markDamaged(true);
    throw error;
  }
}

async function presentRecord(): Promise<SystemRecord | undefined> {
  const record = await restoreRecord();
  return record && isRootEncrypted() ? followMovedPartitions(record) : record;
}

async function mend(record: SystemRecord | undefined, operation: Operation): Promise<void> {
  const isUnfinished = existsSync(UNFINISHED_FILE);
  if (!record) {
    if (isUnfinished) await removeSetUp(record, operation);
  } else if (record.intent === 'make-room') {
    if (isUnfinished) await applyRecord(record, operation);
  } else {
    operation.onProgress?.({ phase: 'starting-up' });
    await markingFailure(() => mendBootFiles(record));
  }
}

/**
 * Finishes a change that was cut off, and rebuilds any boot file that would not start the system. Throws as
 * `withSystemLock`, `restoreRecord`, `mendBootFiles` and `mendHiddenSystem` do.
 */
export const resumeSystemStep = (operation: Operation = {}, waitMilliseconds = 0): Promise<void> =>
  withSystemLock(async () => {
    if (isHiddenSystem()) await mendHiddenSystem();
    else await mend(await presentRecord(), operation);
  }, waitMilliseconds);

async function repair(record: SystemRecord, operation: Operation): Promise<void> {
  operation.onProgress?.({ phase: 'starting-up' });
  if (record.intent !== 'make-room') {
    const present = await forgetRetiredVolumes(record);
    await markingFailure(() => rebuildBootFiles(present, true));
    return;
  }
  await installLoader(record);
  await applyRecord(record, operation);
}

/**
 * Rebuilds the record, /boot, every initramfs and the loader. Throws 'system-not-encrypted', 'hidden-system-refuses',
 * and as `withSystemLock`, `restoreRecord` and `rebuildBootFiles` do.
 */
export const repairSystem = (operation: Operation = {}): Promise<void> =>
  withSystemLock(async () => {
    if (isHiddenSystem()) throw new CofferError('hidden-system-refuses');
    const record = await presentRecord();
    if (!record) throw new CofferError('system-not-encrypted');
    await repair(record, operation);
    rmSync(CHANGED_FILES, { force: true });
  });

/** Checks an initramfs that the distribution has just built. Throws as `restoreRecord` and `requireWholeImage` do. */
export async function checkNewImage(version: string): Promise<void> {
  if (hasModules(version) && (await restoreRecord())) await requireWholeImage(version);
}

/**
 * Lists the boot files that have changed while the system was off, and keeps the list for the status. There is nothing
 * to compare with after a change that was cut off, and a Rescue Disk has used none of them.
 */
export async function noteChangedBootFiles(): Promise<string[]> {
  if (existsSync(UNFINISHED_FILE) || startedFromRescueDisk()) return [];
  const changed = await findChangedBootFiles();
  mkdirSync(RUN_FOLDER, { recursive: true });
  if (changed.length > 0) writeFileSync(CHANGED_FILES, changed.join('\n'));
  return changed;
}

/**
 * Whether the start with this outcome has settled what was waiting. New keys that the owner declined are dropped.
 * Another initramfs than the system's own knows of no request, and may have finished only one volume.
 */
export function isSettled(waiting: SystemRecord['waiting'], outcome: string, usedOwnImage: boolean): boolean {
  if (waiting === 'new-password') return outcome === 'password-changed';
  return waiting === 'new-keys' && usedOwnImage && isAllEncrypted(outcome);
}

async function afterEncryptedStart(record: SystemRecord, outcome: string): Promise<void> {
  await wipeSavedHeaders(record, true);
  const usedOwnImage = !startedFromRescueDisk() && !kernelOptions().includes(FALLBACK_OPTION);
  try {
    if (usedOwnImage && isMountPoint('/boot')) keepAsFallback(record);
  } catch (error) {
    // What follows matters more than the copies.
    logFailure('keeping the start that worked')(error);
  }
  if (isSettled(record.waiting, outcome, usedOwnImage)) storeRecord({ ...record, waiting: undefined });
}

async function applyBootOutcome(): Promise<void> {
  // The boot password is still in the keyring if there were no favorites to take it.
  takeBootPassword()?.password.fill(0);
  if (isHiddenSystem()) {
    rmSync(BOOT_ATTEMPT_FILE, { force: true });
    keepOwnFiles();
    return;
  }
  const record = await presentRecord();
  const outcome = readKernelFile(OUTCOME_FILE);
  if (!record || outcome === 'undone' || outcome === 'decrypted') {
    await removeSetUp(record, {});
    return;
  }
  if (isRootEncrypted()) writeRunningRecord(record);
  // Whatever the outcome, a start that was cut off may have given some volume its new keys.
  if (record.waiting === 'new-keys' || outcome === 'password-changed') rmSync(RESCUE_NOTE, { force: true });
  if (isAllEncrypted(outcome)) await afterEncryptedStart(record, outcome);
  if (kernelOptions().includes('coffer.rescue=loader')) await repair(record, {});
  else if (outcome === 'room-made') await applyRecord(record, {});
  else await mend(record, {});
}

/**
 * Runs in the started system, and does what the boot stage's outcome calls for: it moves /boot, wipes the saved
 * headers, mends the boot files or removes the set-up. It waits for the system lock. Throws as `repairSystem` does.
 */
export const finishBoot = (): Promise<void> => withSystemLock(applyBootOutcome, Infinity);
