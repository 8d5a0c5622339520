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

interface HiddenVolumeAnswer {
  hidden?: Credentials;
  force?: boolean;
}

/** A person confirms it. A script has said what it wants, and is only warned. */
async function caution(session: Session, key: string): Promise<void> {
  if (session.has('force')) return;
  session.warn(session.t(`common:cautions.${key}`));
  if (session.interactive && !(await session.confirm('goOn'))) throw new CofferError('cancelled');
}

/** Runs work that Ctrl+C pauses once it has begun, and says so. */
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

/** For work that cannot keep a hidden volume. Throws 'hidden-volume-at-risk' unless the user says that there is none. */
async function requireNoHiddenVolume(session: Session): Promise<true> {
  if (session.has('force') || (await session.confirm('common:noHiddenVolume'))) return true;
  throw new CofferError('hidden-volume-at-risk');
}

/** The hidden volume's credentials, or else the user's word that there is none. */
async function askAboutHiddenVolume(session: Session, path: string): Promise<HiddenVolumeAnswer> {
  const hasHidden =
    hasCredentials(session, 'hidden-') || (!session.has('force') && (await session.confirm('hasHidden')));
  if (hasHidden) return { hidden: await readCredentials(session, { path, prefix: 'hidden-' }) };
  return { force: session.has('force') || session.interactive };
}

/** Handles --expand. */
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

/** Handles --shrink. */
export async function shrink(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const size = await readSmallerSize(session);
  const request = { path, size, force: await requireNoHiddenVolume(session), entropy: await readEntropy(session) };
  const shrunk = await withCredentials(session, path, (credentials) =>
    shrinkVolume({ ...request, credentials }, session.operation),
  );
  session.report('expanded', { size: shrunk.size });
}

/** Handles --compact. */
export async function compact(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const force = await requireNoHiddenVolume(session);
  const { freed } = await withCredentials(session, path, (credentials) =>
    compactVolume({ path, credentials, force }, session.operation),
  );
  session.report('compacted', { size: freed });
}

/** Handles --encrypt-in-place. */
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

/** Handles --decrypt-in-place. */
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

/** Handles --reencrypt. */
export async function reencrypt(session: Session): Promise<void> {
  const path = await session.operand('volume');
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

/** Only the volume shows that it is being re-encrypted, so the question about a hidden volume comes after it has opened. */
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

/** Handles --resume. */
export async function resume(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const resumed = await pausable(session, (operation) =>
    withCredentials(session, path, (credentials) => resumeWith(session, path, credentials, operation)),
  );
  if (resumed === 'resize' || resumed === 'plain-shrink') session.say(`common:resumed.${resumed}`);
  else session.report(resumed === 'reencrypt' ? 'reencrypted' : 'converted');
}
