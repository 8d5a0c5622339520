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

const hiddenSlots = (host: Host): Buffer[] =>
  COPIES.map((copy) => host.read(HEADER_BYTES, headerOffset('hidden', copy, host.size)));

/** True of every volume, with a hidden one in it or without. */
export const couldBeOuter = (host: Host): boolean =>
  host.size >= MIN_OUTER_BYTES && plainBytes(host) === undefined && hiddenSlots(host).some(couldBeHeader);

/** Noise stands in for a slot that is missing, so that the same keys are derived whatever the disk holds. */
export async function openHiddenHeader(
  host: Host | undefined,
  credentials: Credentials,
  kdfs: KdfName[],
): Promise<OpenedHeader | undefined> {
  const slots = host ? hiddenSlots(host).map((slot) => (couldBeHeader(slot) ? slot : undefined)) : [];
  const derivations = kdfs.flatMap((kdf) => derivationsFor({ ...credentials, kdf }));
  const attempts = COPIES.map((copy, index) =>
    attemptsOn([{ kind: 'hidden', copy, stored: slots[index] ?? randomBytes(HEADER_BYTES) }], derivations),
  );
  return (await searchWithCredentials({ path: host?.path ?? '' }, credentials, attempts, {})) ?? undefined;
}

/** The caller wipes the result. A hidden volume of another sort counts as a miss. */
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
