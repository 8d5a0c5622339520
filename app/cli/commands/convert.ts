import { resolve } from 'node:path';
import {
  CofferError,
  decryptInPlace,
  describeDevice,
  diskIdentity,
  encryptInPlace,
  examinePlainHost,
  expandVolume,
} from '../../../core';
import { resumeConversion, toFailure, WIPE_PASSES_IN_PLACE } from '../../../core';
import { chooseAlgorithms } from '../choosing';
import { confirming } from '../confirming';
import { withCredentials } from '../credentials';
import { readEntropy, readNewCredentials } from '../new-credentials';
import type { Session } from '../session';
import { UsageError } from '../usage-error';
import { oneOf } from '../values';
import { fillOf, readVolumeSize } from './create';

/** A person confirms it. A script has said what it wants, and is only warned. */
async function caution(session: Session, key: string): Promise<void> {
  if (session.has('force')) return;
  session.warn(session.t(`common:cautions.${key}`));
  if (session.interactive && !(await session.confirm('goOn'))) throw new CofferError('cancelled');
}

/** Ctrl+C pauses a conversion that has begun. */
async function pausable(
  session: Session,
  convert: (operation: Session['operation']) => Promise<unknown>,
): Promise<void> {
  let begun = false;
  const { operation } = session;
  try {
    await convert({
      ...operation,
      onProgress(progress) {
        begun ||= progress.phase === 'converting';
        operation.onProgress?.(progress);
      },
    });
  } catch (error) {
    throw begun && toFailure(error).code === 'cancelled' ? new UsageError('paused') : error;
  }
  session.report('converted');
}

export async function expand(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const size = await readVolumeSize(session, describeDevice(path) !== undefined);
  await caution(session, 'expandHidden');
  const request = {
    path,
    size,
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

export async function encrypt(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const wipePasses = session.read('wipe-passes', oneOf(WIPE_PASSES_IN_PLACE));
  await examinePlainHost(path, session.operation);
  const expectedDisk = diskIdentity(resolve(path));
  await caution(session, 'inPlace');
  const { cipher, kdf } = await chooseAlgorithms(session);
  const credentials = { ...(await readNewCredentials(session, path)), kdf };
  const request = { path, cipher, credentials, wipePasses, expectedDisk, entropy: await readEntropy(session) };
  await pausable(session, (operation) =>
    confirming(session, ['shrink-needed'], (shrink) => encryptInPlace({ ...request, shrink }, operation)),
  );
}

export async function decrypt(session: Session): Promise<void> {
  const path = await session.operand('volume');
  await caution(session, 'decrypt');
  await pausable(session, (operation) =>
    withCredentials(session, path, (credentials) => decryptInPlace({ path, credentials }, operation)),
  );
}

export async function resume(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const direction = session.read('direction', oneOf(['encrypt', 'decrypt'] as const));
  await pausable(session, (operation) =>
    withCredentials(session, path, (credentials) => resumeConversion({ path, credentials, direction }, operation)),
  );
}
