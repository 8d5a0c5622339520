// What every encrypted system's prompt does with a password that has not opened root.
import { randomBytes } from 'node:crypto';
import { probeFilesystem } from '../../filesystem/probe';
import type { Credentials } from '../../format/credentials';
import { couldBeHeader } from '../../format/header';
import type { KdfName } from '../../format/kdf';
import { HEADER_BYTES, headerOffset, MIN_OUTER_BYTES } from '../../format/layout';
import { wipeOpened } from '../../volume/header-search';
import type { Host } from '../../volume/host';
import { attemptsOn, derivationsFor, searchWithCredentials, type OpenedHeader } from '../../volume/unlock';
import { plainBytes } from '../partitions';
import { readRequest, withHiddenDevice } from './request';

const COPIES = ['primary', 'backup'] as const;

const hiddenHeaders = (host: Host): Buffer[] =>
  COPIES.map((copy) => host.read(HEADER_BYTES, headerOffset('hidden', copy, host.size)));

/** Whether the partition looks like a volume. The answer is the same with a hidden volume in it and without. */
export const couldBeOuter = (host: Host): boolean =>
  host.size >= MIN_OUTER_BYTES && plainBytes(host) === undefined && hiddenHeaders(host).some(couldBeHeader);

/**
 * Opens the hidden volume's header or its backup, or returns undefined if the credentials fit neither. Random bytes
 * stand in for a header or a `host` that is missing, so that the same keys are derived whatever the disk holds. The
 * caller wipes the result. Throws 'password-too-long' or 'pim-out-of-range'.
 */
export async function openHiddenHeader(
  host: Host | undefined,
  credentials: Credentials,
  kdfs: KdfName[],
): Promise<OpenedHeader | undefined> {
  const headers = host ? hiddenHeaders(host).map((header) => (couldBeHeader(header) ? header : undefined)) : [];
  const derivations = kdfs.flatMap((kdf) => derivationsFor({ ...credentials, kdf }));
  const attempts = COPIES.map((copy, index) =>
    attemptsOn([{ kind: 'hidden', copy, stored: headers[index] ?? randomBytes(HEADER_BYTES) }], derivations),
  );
  return (await searchWithCredentials({ path: host?.path ?? '' }, credentials, attempts, {})) ?? undefined;
}

/**
 * As `openHiddenHeader`, but a hidden volume that holds neither ext4 nor a request to clone counts as a wrong password.
 * The caller wipes the result. Also throws as `readRequest` does.
 */
export async function openHiddenSystem(
  host: Host | undefined,
  credentials: Credentials,
  kdfs: KdfName[],
): Promise<OpenedHeader | undefined> {
  const opened = await openHiddenHeader(host, credentials, kdfs);
  if (!opened) return undefined;
  let isSystem = false;
  try {
    isSystem = await withHiddenDevice(
      host!,
      opened,
      true,
      (device) => readRequest(device) !== undefined || probeFilesystem(device) === 'ext4',
    );
    return isSystem ? opened : undefined;
  } finally {
    if (!isSystem) wipeOpened(opened);
  }
}
