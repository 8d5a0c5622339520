import { resolve } from 'node:path';
import {
  createFromFolder,
  createVolume,
  examineFolder,
  FILESYSTEMS,
  defaultFilesystem,
  describeDevice,
  diskIdentity,
  generateKeyfile,
  hasCode,
  type CreateRequest,
  type Fill,
} from '../../../core';
import { formatVolume } from '../../../core';
import { choose, chooseAlgorithms } from '../choosing';
import { confirming } from '../confirming';
import { hasCredentials, isTyped, readCredentials } from '../credentials';
import { readEntropy, readNewCredentials } from '../new-credentials';
import { printJson, reportProblems } from '../results';
import type { Session } from '../session';
import { isTerminal } from '../terminal';
import { UsageError } from '../usage-error';
import { isSize, oneOf, readFilesystem, readSize } from '../values';

/** How new space is filled, according to --dynamic and --quick. */
export function fillOf(session: Session): Fill {
  if (session.has('dynamic')) return 'dynamic';
  return session.has('quick') ? 'quick' : 'full';
}

async function askSize(session: Session, context?: string): Promise<number | 'max'> {
  if (!session.does('types-sizes-in-mib')) return readSize(await session.ask('size'), '--size');
  for (;;) {
    const answer = await session.ask('size', { context });
    if (isSize(answer)) return readSize(answer.replace(/\d$/, '$&M'), '--size');
  }
}

/**
 * Gets the size from --size or asks for it. Returns undefined for a device that is used whole. Throws a UsageError if
 * the size is missing or invalid, or is given for such a device.
 */
export async function readVolumeSize(
  session: Session,
  wholeDevice: boolean,
  context?: string,
): Promise<number | 'max' | undefined> {
  const given = session.read('size', readSize);
  if (wholeDevice && typeof given === 'number') throw new UsageError('deviceSize');
  if (wholeDevice || given !== undefined) return given;
  if (!session.interactive) throw new UsageError('optionMissing', { option: '--size' });
  return askSize(session, context);
}

/**
 * Gets the outer volume's credentials, if the user will give them, so that its free space can be checked before a
 * hidden volume is made. They are asked for only at a terminal, since scripts written for VeraCrypt give none.
 */
async function readHiddenChoices(session: Session, path: string): Promise<CreateRequest['hidden']> {
  const force = session.has('force') || session.does('replaces-files-unasked');
  const asks = !force && session.interactive && isTerminal();
  const hasOuter = hasCredentials(session, 'outer-') || (asks && (await session.confirm('measure', {}, true)));
  return { force, outer: hasOuter ? await readCredentials(session, { path, prefix: 'outer-' }) : undefined };
}

/** Runs --create with --from. The size and the filesystem are chosen unless options give them. */
async function encryptFolder(session: Session, path: string, hidden: boolean): Promise<void> {
  const expectedDisk = diskIdentity(resolve(path));
  const choices = { folder: session.value('from')!, filesystem: session.read('filesystem', readFilesystem) };
  // What does not fit is listed before the user is asked for a password.
  if (isTyped(session, '')) await examineFolder(choices, session.operation);
  const { cipher, kdf } = await chooseAlgorithms(session);
  const request = {
    ...choices,
    path,
    cipher,
    expectedDisk,
    size: session.read('size', readSize),
    credentials: { ...(await readNewCredentials(session, path)), kdf },
    label: session.value('label'),
    fill: fillOf(session),
    skipSpaceCheck: session.has('no-size-check'),
    entropy: await readEntropy(session),
    hidden: hidden ? await readHiddenChoices(session, path) : undefined,
  };
  const summary = await confirming(session, ['file-exists', 'device-not-confirmed'], (overwrite) =>
    createFromFolder({ ...request, overwrite }, session.operation),
  );
  printJson(session, { path: resolve(path), cipher, kdf, ...summary });
  reportProblems(session, summary.problems);
  session.report('encryptedFolder', { ...summary, path, filesystem: FILESYSTEMS[summary.filesystem] });
}

/**
 * Runs --create: makes a normal or a hidden volume, and asks for what the options leave out. Throws a UsageError, and
 * what `createVolume` throws.
 */
export async function create(session: Session): Promise<void> {
  const kinds = { normal: session.t('choices.normal'), hidden: session.t('choices.hidden') };
  const hidden =
    (await choose(session, 'volume-type', oneOf(['normal', 'hidden'] as const), kinds, 'normal')) === 'hidden';
  const path = await session.operand('volume');
  if (hidden) session.notify({ code: 'hidden-replaces' });
  const device = describeDevice(path);
  const expectedDisk = diskIdentity(resolve(path));
  if (session.has('from')) return encryptFolder(session, path, hidden);
  const size = await readVolumeSize(session, device !== undefined && !hidden, hidden ? 'hidden' : undefined);
  const { cipher, kdf } = await chooseAlgorithms(session);
  const suggested = session.interactive
    ? (session.dialect.defaultFilesystem ??
      defaultFilesystem(typeof size === 'number' ? size : (device?.size ?? 2 ** 33)))
    : 'ext3';
  const filesystem = await choose(session, 'filesystem', readFilesystem, session.dialect.filesystems, suggested);
  const credentials = { ...(await readNewCredentials(session, path)), kdf };
  const ignoresQuick = !device && session.does('fills-every-container') && !session.has('no-size-check');
  const request = {
    path,
    size,
    cipher,
    filesystem,
    credentials,
    expectedDisk,
    label: session.value('label'),
    fill: ignoresQuick && fillOf(session) === 'quick' ? ('full' as const) : fillOf(session),
    skipSpaceCheck: session.has('no-size-check'),
    entropy: await readEntropy(session),
    hidden: hidden ? await readHiddenChoices(session, path) : undefined,
  };
  try {
    await confirming(session, ['file-exists', 'device-not-confirmed'], (overwrite) =>
      createVolume({ ...request, overwrite }, session.operation),
    );
  } catch (error) {
    if (!hasCode(error, 'format-unfinished') || !isTerminal() || !(await session.confirm('retryFormat'))) throw error;
    session.operation.elevation.close();
    await formatVolume(request, session.operation);
  }
  session.report('created', { path, context: 'volume' });
  printJson(session, { path: resolve(path), cipher, kdf, filesystem });
}

/**
 * Runs --create-keyfile: writes a file of random bytes. Throws 'file-exists' unless replacing the file is confirmed.
 */
export async function createKeyfile(session: Session): Promise<void> {
  const size = session.read('size', readSize);
  const entropy = await readEntropy(session);
  const path = await session.operand('file');
  const request = { path, bytes: size === 'max' ? 2 ** 20 : size, entropy };
  await confirming(session, ['file-exists'], (overwrite) =>
    generateKeyfile({ ...request, overwrite }, session.operation),
  );
  session.report('created', { path });
}
