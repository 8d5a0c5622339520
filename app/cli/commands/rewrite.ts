// The commands that rewrite a volume where it lies: resizing, encrypting, decrypting and re-encrypting.
import { resolve } from 'node:path';
import {
  CofferError,
  compactVolume,
  decryptInPlace,
  describeDevice,
  diskIdentity,
  encryptInPlace,
  examinePlainHost,
  expandVolume,
  hasCode,
  reencryptVolume,
  resumeVolume,
  shrinkVolume,
  toFailure,
  WIPE_PASSES_IN_PLACE,
  type Credentials,
  type Operation,
  type Resumed,
} from '../../../core';
import { chooseAlgorithms } from '../choosing';
import { confirming } from '../confirming';
import { hasCredentials, readCredentials, withCredentials } from '../credentials';
import { readEntropy, readNewCredentials } from '../new-credentials';
import type { Session } from '../session';
import { UsageError } from '../usage-error';
import { oneOf, readCipher, readKdf, readKeyfiles, readNumber, readSize } from '../values';
import { fillOf, readVolumeSize } from './create';
import { reencryptSystem } from './system';

interface HiddenVolumeAnswer {
  hidden?: Credentials;
  force?: boolean;
}

/**
 * Prints a warning, and throws 'cancelled' unless the user agrees to go on. With --non-interactive it only warns, and
 * with --force it does nothing.
 */
async function caution(session: Session, key: string): Promise<void> {
  if (session.has('force')) return;
  session.warn(session.t(`common:cautions.${key}`));
  if (session.interactive && !(await session.confirm('goOn'))) throw new CofferError('cancelled');
}

/** Runs work that Ctrl+C pauses. If it is cancelled after data has been converted, throws the UsageError 'paused'. */
async function pausable<Result>(session: Session, work: (operation: Operation) => Promise<Result>): Promise<Result> {
  let hasBegun = false;
  const { operation } = session;
  try {
    return await work({
      ...operation,
      onProgress(progress) {
        hasBegun ||= progress.phase === 'converting';
        operation.onProgress?.(progress);
      },
    });
  } catch (error) {
    throw hasBegun && toFailure(error).code === 'cancelled' ? new UsageError('paused') : error;
  }
}

/**
 * Guards work that would destroy a hidden volume. Throws 'hidden-volume-at-risk' unless --force is given or the user
 * says that there is none.
 */
async function requireNoHiddenVolume(session: Session): Promise<true> {
  if (session.has('force') || (await session.confirm('common:noHiddenVolume'))) return true;
  throw new CofferError('hidden-volume-at-risk');
}

/** Returns the hidden volume's credentials, or else `force`, which is true if the user has said that there is none. */
async function askAboutHiddenVolume(session: Session, path: string): Promise<HiddenVolumeAnswer> {
  const hasHidden =
    hasCredentials(session, 'hidden-') || (!session.has('force') && (await session.confirm('hasHidden')));
  if (hasHidden) return { hidden: await readCredentials(session, { path, prefix: 'hidden-' }) };
  return { force: session.has('force') || session.interactive };
}

/**
 * Runs --expand: enlarges a volume and, without --keep-filesystem, its filesystem. Throws what `expandVolume` throws.
 */
export async function expand(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const request = {
    path,
    size: await readVolumeSize(session, describeDevice(path) !== undefined),
    fill: fillOf(session),
    keepFilesystem: session.has('keep-filesystem'),
    entropy: await readEntropy(session),
  };
  const expansion = await withCredentials(session, path, (credentials) =>
    confirming(
      session,
      ['growth-needs-free-space'],
      (force) => expandVolume({ ...request, credentials, force }, session.operation),
      { question: 'common:noHiddenVolume' },
    ),
  );
  session.report('expanded', { size: expansion.size });
}

async function readSmallerSize(session: Session): Promise<number | 'min'> {
  const text = session.value('size') ?? (session.interactive ? await session.ask('smallerSize') : undefined);
  if (text === undefined) throw new UsageError('optionMissing', { option: '--size' });
  if (text.toLowerCase() === 'min') return 'min';
  const size = readSize(text, '--size');
  if (size === 'max') throw new UsageError('invalidValue', { option: '--size', expected: '500K, 250M, 4G, 2T, min' });
  return size;
}

/**
 * Runs --shrink: makes a volume and its filesystem smaller. Throws 'hidden-volume-at-risk' unless the user says that it
 * holds no hidden volume, and what `shrinkVolume` throws.
 */
export async function shrink(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const size = await readSmallerSize(session);
  const request = { path, size, force: await requireNoHiddenVolume(session), entropy: await readEntropy(session) };
  const shrunk = await withCredentials(session, path, (credentials) =>
    shrinkVolume({ ...request, credentials }, session.operation),
  );
  session.report('expanded', { size: shrunk.size });
}

/**
 * Runs --compact: gives a container's unused space back to the disk. Throws 'hidden-volume-at-risk' unless the user
 * says that it holds no hidden volume, and what `compactVolume` throws.
 */
export async function compact(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const force = await requireNoHiddenVolume(session);
  const { freed } = await withCredentials(session, path, (credentials) =>
    compactVolume({ path, credentials, force }, session.operation),
  );
  session.report('compacted', { size: freed });
}

/**
 * Runs --encrypt-in-place: encrypts a partition or an image, and keeps its files. Throws a UsageError if it is paused,
 * and what `encryptInPlace` throws.
 */
export async function encrypt(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const wipePasses = session.read('wipe-passes', oneOf(WIPE_PASSES_IN_PLACE));
  await examinePlainHost(path, session.operation);
  const expectedDisk = diskIdentity(resolve(path));
  await caution(session, 'inPlace');
  const { cipher, kdf } = await chooseAlgorithms(session);
  const credentials = { ...(await readNewCredentials(session, path)), kdf };
  const request = { path, cipher, credentials, wipePasses, expectedDisk, entropy: await readEntropy(session) };
  await pausable(session, (operation) => encryptInPlace(request, operation));
  session.report('converted');
}

/**
 * Runs --decrypt-in-place: decrypts a volume permanently, and keeps its files. Throws a UsageError if it is paused, and
 * what `decryptInPlace` throws.
 */
export async function decrypt(session: Session): Promise<void> {
  const path = await session.operand('volume');
  await caution(session, 'decrypt');
  await pausable(session, (operation) =>
    withCredentials(session, path, (credentials) => decryptInPlace({ path, credentials }, operation)),
  );
  session.report('converted');
}

/** The credentials that a re-encryption is to give the volume. Undefined if no option names any. */
async function readNextCredentials(
  session: Session,
  path: string,
  current: Credentials,
): Promise<Credentials | undefined> {
  if (session.has('new-password')) return readNewCredentials(session, path, current);
  if (!hasCredentials(session, 'new-') && !session.has('new-hash')) return undefined;
  return {
    password: current.password,
    pim: session.read('new-pim', readNumber),
    keyfiles: session.read('new-keyfiles', readKeyfiles),
    kdf: session.read('new-hash', readKdf),
  };
}

/**
 * Runs --reencrypt: encrypts a volume anew under new master keys, and optionally a new cipher and credentials. Throws a
 * UsageError if it is paused, and what `reencryptVolume` throws.
 */
export async function reencrypt(session: Session): Promise<void> {
  const path = await session.operand('volume');
  if (path === '/') {
    await reencryptSystem(session);
    return;
  }
  const cipher = session.read('encryption', readCipher);
  const entropy = await readEntropy(session);
  await withCredentials(session, path, async (credentials) => {
    const answer = await askAboutHiddenVolume(session, path);
    const asksForPassword =
      session.interactive && !session.has('new-password') && (await session.confirm('newPassword', {}, true));
    const next = await (asksForPassword ? readNewCredentials : readNextCredentials)(session, path, credentials);
    const request = { ...answer, path, credentials, cipher, next, entropy };
    await pausable(session, (operation) => reencryptVolume(request, operation));
  });
  session.report('reencrypted');
}

/**
 * Resumes the interrupted work, and asks about bad sectors and a hidden volume if they come up. Whether the latter
 * matters is known only once the volume has been opened, so that question follows a first attempt.
 */
async function resumeWith(
  session: Session,
  path: string,
  credentials: Credentials,
  operation: Operation,
): Promise<Resumed> {
  const direction = session.read('direction', oneOf(['encrypt', 'decrypt'] as const));
  const attempt = (answer: HiddenVolumeAnswer): Promise<Resumed> =>
    confirming(session, ['bad-sectors'], (skipBadSectors) =>
      resumeVolume({ ...answer, path, credentials, direction, skipBadSectors }, operation),
    );
  if (hasCredentials(session, 'hidden-') || session.has('force')) {
    return attempt(await askAboutHiddenVolume(session, path));
  }
  try {
    return await attempt({});
  } catch (error) {
    if (!session.interactive || !hasCode(error, 'hidden-volume-at-risk')) throw error;
    return attempt(await askAboutHiddenVolume(session, path));
  }
}

/**
 * Runs --resume: finishes a paused or interrupted conversion, re-encryption or resize. Throws a UsageError if it is
 * paused again, and what `resumeVolume` throws.
 */
export async function resume(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const resumed = await pausable(session, (operation) =>
    withCredentials(session, path, (credentials) => resumeWith(session, path, credentials, operation)),
  );
  if (resumed === 'resize' || resumed === 'plain-shrink') session.say(`common:resumed.${resumed}`);
  else session.report(resumed === 'reencrypt' ? 'reencrypted' : 'converted');
}
