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
import { alone, atStage } from './access';
import { changeHiddenCredentials } from './hidden/password';
import { checkTypable } from './keyboard';
import { isSystemCipher, MAX_PROMPT_LENGTH } from './limits';
import { rebuildImages, storeRecord } from './loader';
import { changePartition, readPartition } from './partitions';
import { readSystemRecord, RESCUE_NOTE, UNFINISHED_FILE, type SystemRecord, type SystemVolume } from './record';
import { systemStatus } from './status';
import { refuse } from './uses';

export function checkSystemCipher(cipher: CipherName): void {
  if (!isSystemCipher(cipher)) refuse('Kuznyechik');
}

export async function checkSystemCredentials(credentials: Credentials): Promise<void> {
  if (credentials.keyfiles?.length) refuse('--keyfiles');
  await checkNewCredentials(credentials, credentials.kdf ?? DEFAULT_KDF, '/');
  checkTypable(credentials.password);
}

/** Undefined for the usual question. */
export function checkPrompt(prompt = ''): string | undefined {
  if (prompt.length > MAX_PROMPT_LENGTH || /\p{Cc}/u.test(prompt))
    throw new CofferError('system-prompt-invalid', { limit: MAX_PROMPT_LENGTH });
  return prompt.trim() || undefined;
}

async function changeRecord(record: SystemRecord, part: Partial<SystemRecord>, operation: Operation): Promise<void> {
  const changed = { ...record, ...part };
  if (JSON.stringify(changed) === JSON.stringify(record) && !existsSync(UNFINISHED_FILE)) return;
  operation.onProgress?.({ phase: 'starting-up' });
  storeRecord(changed);
  await rebuildImages();
}

export const setSystemPrompt = (prompt: string, operation: Operation = {}): Promise<void> =>
  atStage(['pretest', 'encrypted'], (record) => changeRecord(record, { prompt: checkPrompt(prompt) }, operation));

/** The first of `candidates` that opens it. */
async function opening(volume: SystemVolume, candidates: Credentials[], operation: Operation): Promise<Credentials> {
  const [first, ...others] = candidates;
  try {
    return await readPartition(volume, (host) => withUnlocked(host, first, { kind: 'normal' }, operation, () => first));
  } catch (error) {
    if (others.length === 0 || !hasCode(error, 'no-header-matched')) throw error;
    return opening(volume, others, operation);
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
  for (const volume of record.volumes)
    opened.set(volume, await opening(volume, opened.size === 0 ? current : [...current, next], operation));

  // The prompt has to know of a PIM or a derivation before any header needs it.
  const kdfs = [...new Set([next.kdf!, ...record.kdfs])];
  await changeRecord(record, { kdfs, asksPim: record.asksPim || Boolean(next.pim) }, operation);
  rmSync(RESCUE_NOTE, { force: true });
  for (const [volume, credentials] of [...opened].reverse()) {
    const change = { ...request, current: credentials };
    await changePartition(volume, (host) => changeCredentialsOn(host, change, operation));
  }
}

export function changeSystemCredentials(request: Change, operation: Operation = {}): Promise<void> {
  const change = async (record: SystemRecord): Promise<void> => {
    const next = completeCredentials(request, record.kdfs[0]);
    next.pim ??= 0;
    await checkSystemCredentials(next);
    await (isHiddenSystem() ? changeHiddenCredentials : changeEach)(record, { ...request, next }, operation);
  };
  return isHiddenSystem() ? alone(() => change(readSystemRecord()!)) : atStage(['encrypted'], change);
}
