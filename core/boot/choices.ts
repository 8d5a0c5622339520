// What the owner of an encrypted system chooses, and can change later: the password, its derivation and the prompt.
import { existsSync } from 'node:fs';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import type { CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { DEFAULT_KDF } from '../format/kdf';
import { checkLimits } from '../format/password-rules';
import { isHiddenSystem } from '../os/hidden-system';
import { completeCredentials, type ChangeRequest } from '../volume/change';
import { checkNewCredentials } from '../volume/create';
import { withOpened } from '../volume/unlock';
import { withSystemLock, withRecordAtStage } from './access';
import { changeHiddenCredentials } from './hidden/password';
import { checkTypable } from './keyboard';
import { fittedForPlymouth, isSystemCipher, MAX_PROMPT_LENGTH } from './limits';
import { rebuildImages, storeRecord } from './loader';
import { offerNewCredentials, openHeaderCopy } from './new-password';
import { changePartition, readPartition } from './partitions';
import { readSystemRecord, UNFINISHED_FILE, type SystemRecord, type SystemSettings, type SystemVolume } from './record';
import { systemStatus } from './status';
import { refuseUnsupported } from './uses';

/** Throws 'system-unsupported' for a cipher that the kernel does not have. */
export function checkSystemCipher(cipher: CipherName): void {
  if (!isSystemCipher(cipher)) refuseUnsupported('Kuznyechik');
}

/**
 * Throws unless these can be a system's new credentials: 'system-unsupported' for keyfiles, 'system-password-untypable'
 * if the boot prompt's keyboard cannot type the password, and what `checkNewCredentials` throws for any volume.
 */
export async function checkSystemCredentials(credentials: Credentials): Promise<void> {
  if (credentials.keyfiles?.length) refuseUnsupported('--keyfiles');
  await checkNewCredentials(credentials, credentials.kdf ?? DEFAULT_KDF, '/');
  checkTypable(credentials.password);
}

/**
 * Returns a custom boot prompt, trimmed, or undefined if it is empty and the usual question is wanted. Throws
 * 'system-prompt-invalid' if it is too long or has a control character.
 */
export function checkPrompt(prompt = ''): string | undefined {
  const fitting = fittedForPlymouth(prompt);
  const limit = fitting === prompt ? MAX_PROMPT_LENGTH : Math.min(fitting.length, MAX_PROMPT_LENGTH);
  if (prompt.length > limit || /\p{Cc}/u.test(prompt)) throw new CofferError('system-prompt-invalid', { limit });
  return prompt.trim() || undefined;
}

async function changeRecord(record: SystemRecord, part: Partial<SystemRecord>, operation: Operation): Promise<void> {
  const changed = { ...record, ...part };
  if (JSON.stringify(changed) === JSON.stringify(record) && !existsSync(UNFINISHED_FILE)) return;
  operation.onProgress?.({ phase: 'starting-up' });
  storeRecord(changed);
  await rebuildImages();
}

/** A setting that is absent stays as it is. An empty prompt restores the usual one, and a PIM of null is not stored. */
export type SettingsChange = Omit<SystemSettings, 'storedPim'> & { storedPim?: number | null };

/** Returns the settings after the change. Throws 'pim-out-of-range', and as `checkPrompt` does. */
export function changedSettings(present: SystemSettings, change: SettingsChange): SystemSettings {
  const storedPim = change.storedPim === undefined ? present.storedPim : (change.storedPim ?? undefined);
  checkLimits(0, storedPim ?? 0);
  return {
    prompt: change.prompt === undefined ? present.prompt : checkPrompt(change.prompt),
    isSilent: (change.isSilent ?? present.isSilent) || undefined,
    storedPim,
    allowsTrim: (change.allowsTrim ?? present.allowsTrim) || undefined,
  };
}

/**
 * Changes the settings from the next start on, and rebuilds the initramfs. Throws as `changedSettings`,
 * `withRecordAtStage` and `rebuildImages` do.
 */
export const changeSystemSettings = (change: SettingsChange, operation: Operation = {}): Promise<void> =>
  withRecordAtStage(['pretest', 'encrypted'], (record) =>
    changeRecord(record, changedSettings(record, change), operation),
  );

/**
 * Returns the first of `candidates` that opens the volume's primary header. The backup header does not count, since it
 * may hold a password that has not had its test. Throws 'no-header-matched' if none does.
 */
async function findCredentials(
  volume: SystemVolume,
  candidates: Credentials[],
  operation: Operation,
): Promise<Credentials> {
  for (const credentials of candidates) {
    const opened = await readPartition(volume, (host) => openHeaderCopy(host, 'primary', credentials, operation));
    if (opened) return withOpened(opened, () => credentials);
  }
  throw new CofferError('no-header-matched');
}

type Change = Omit<ChangeRequest, 'path'>;

/** Root gets the new password last. So if that opens root at the prompt, it opens every volume. */
async function changeEach(record: SystemRecord, request: Change, operation: Operation): Promise<void> {
  const { next } = request;
  if (record.waiting === 'new-keys') throw new CofferError('system-other-stage');
  const { partitions } = systemStatus();
  const absent = record.volumes.find((_, index) => !partitions[index].device);
  if (absent) throw new CofferError('system-partition-closed', { path: absent.mountPoint });
  const current = record.kdfs.map((kdf) => ({ ...request.current, kdf }));
  const opened = new Map<SystemVolume, Credentials>();
  for (const volume of record.volumes) {
    // After a change that release 0.3 or earlier did not finish, a volume other than root may have the new password already.
    const candidates = opened.size === 0 ? current : [...current, next];
    opened.set(volume, await findCredentials(volume, candidates, operation));
  }

  storeRecord({
    ...record,
    waiting: 'new-password',
    kdfs: [...new Set([next.kdf!, ...record.kdfs])],
    asksPim: record.asksPim || Boolean(next.pim),
    storedPim: record.storedPim === undefined ? undefined : next.pim,
  });
  for (const [volume, credentials] of [...opened].reverse()) {
    const change = { ...request, current: credentials };
    await changePartition(volume, (host) => offerNewCredentials(host, change, operation));
  }
  operation.onProgress?.({ phase: 'starting-up' });
  await rebuildImages();
}

/**
 * Changes the password, PIM or key derivation of every volume of the running system. The old credentials go on working
 * until the new ones have been typed at the boot prompt. In a hidden system the change takes effect at once.
 * Throws 'no-header-matched' for a wrong current password, 'system-partition-closed' if a volume was left out at this
 * start, and as `checkSystemCredentials` and `withRecordAtStage` do.
 */
export function changeSystemCredentials(request: Change, operation: Operation = {}): Promise<void> {
  const change = async (record: SystemRecord): Promise<void> => {
    const next = completeCredentials(request, record.kdfs[0]);
    next.pim ??= 0;
    await checkSystemCredentials(next);
    if (isHiddenSystem()) await changeHiddenCredentials(record, { ...request, next }, operation);
    else await changeEach(record, { ...request, next }, operation);
  };
  return isHiddenSystem()
    ? withSystemLock(() => change(readSystemRecord()!))
    : withRecordAtStage(['encrypted'], change);
}
