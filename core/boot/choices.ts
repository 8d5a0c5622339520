// What the owner of an encrypted system chooses, and can change later: the password, its derivation and the prompt.
import { existsSync, rmSync } from 'node:fs';
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import type { CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { DEFAULT_KDF } from '../format/kdf';
import { isHiddenSystem } from '../os/hidden-system';
import { changeCredentialsOn, completeCredentials, type ChangeRequest } from '../volume/change';
import { checkNewCredentials } from '../volume/create';
import { withUnlocked } from '../volume/unlock';
import { withSystemLock, withRecordAtStage } from './access';
import { changeHiddenCredentials } from './hidden/password';
import { checkTypable } from './keyboard';
import { isSystemCipher, MAX_PROMPT_LENGTH } from './limits';
import { rebuildImages, storeRecord } from './loader';
import { changePartition, readPartition } from './partitions';
import { readSystemRecord, RESCUE_NOTE, UNFINISHED_FILE, type SystemRecord, type SystemVolume } from './record';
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
  if (prompt.length > MAX_PROMPT_LENGTH || /\p{Cc}/u.test(prompt)) {
    throw new CofferError('system-prompt-invalid', { limit: MAX_PROMPT_LENGTH });
  }
  return prompt.trim() || undefined;
}

async function changeRecord(record: SystemRecord, part: Partial<SystemRecord>, operation: Operation): Promise<void> {
  const changed = { ...record, ...part };
  if (JSON.stringify(changed) === JSON.stringify(record) && !existsSync(UNFINISHED_FILE)) return;
  operation.onProgress?.({ phase: 'starting-up' });
  storeRecord(changed);
  await rebuildImages();
}

/**
 * Sets the question that the boot stage asks, and rebuilds the initramfs. An empty one restores the usual question.
 * Throws as `checkPrompt` and `withRecordAtStage` do.
 */
export const setSystemPrompt = (prompt: string, operation: Operation = {}): Promise<void> =>
  withRecordAtStage(['pretest', 'encrypted'], (record) =>
    changeRecord(record, { prompt: checkPrompt(prompt) }, operation),
  );

/** Returns the first of `candidates` that opens the volume. Throws 'no-header-matched' if none does. */
async function findCredentials(
  volume: SystemVolume,
  candidates: Credentials[],
  operation: Operation,
): Promise<Credentials> {
  const [first, ...others] = candidates;
  try {
    return await readPartition(volume, (host) => withUnlocked(host, first, { kind: 'normal' }, operation, () => first));
  } catch (error) {
    if (others.length === 0 || !hasCode(error, 'no-header-matched')) throw error;
    return findCredentials(volume, others, operation);
  }
}

type Change = Omit<ChangeRequest, 'path'>;

/** Root is changed last, so a change that was cut off is finished by making it again. */
async function changeEach(record: SystemRecord, request: Change, operation: Operation): Promise<void> {
  const { next } = request;
  const { partitions } = systemStatus();
  const absent = record.volumes.find((_, index) => !partitions[index].device);
  if (absent) throw new CofferError('system-partition-closed', { path: absent.mountPoint });
  const current = record.kdfs.map((kdf) => ({ ...request.current, kdf }));
  const opened = new Map<SystemVolume, Credentials>();
  for (const volume of record.volumes) {
    // After a change that was cut off, a volume other than root may have the new password already.
    const candidates = opened.size === 0 ? current : [...current, next];
    opened.set(volume, await findCredentials(volume, candidates, operation));
  }

  // The prompt has to know of a PIM or a derivation before any header needs it.
  const kdfs = [...new Set([next.kdf!, ...record.kdfs])];
  await changeRecord(record, { kdfs, asksPim: record.asksPim || Boolean(next.pim) }, operation);
  rmSync(RESCUE_NOTE, { force: true });
  for (const [volume, credentials] of [...opened].reverse()) {
    const change = { ...request, current: credentials };
    await changePartition(volume, (host) => changeCredentialsOn(host, change, operation));
  }
}

/**
 * Changes the password, PIM or key derivation of every volume of the running system, whether that is hidden or not.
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
