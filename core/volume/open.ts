// From a host and credentials to everything that serving the volume takes.
import { createHash } from 'node:crypto';
import type { DiskLayout } from '../../native/addon/disk';
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { keyBytes } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { dataAreaOf, hasWeakKeys, isUnfinished } from '../format/header';
import { GROUP_BYTES, HEADER_BYTES, roundDown, UNIT_BYTES, type Extent } from '../format/layout';
import { partitionPlace } from '../os/devices';
import type { MountRequest } from '../slots/request';
import { wipeOpened } from './header-search';
import { withHost, type Host } from './host';
import { unlock, withUnlocked, type OpenedHeader, type UnlockOptions } from './unlock';

export interface OpenVolume {
  /** The caller wipes it. */
  opened: OpenedHeader;
  layout: DiskLayout;
}

const NTFS_BOOT = Buffer.from('\xeb\x52\x90NTFS    ', 'latin1');

export const volumeIdOf = (host: Host): string => createHash('sha256').update(host.read(HEADER_BYTES, 0)).digest('hex');

export const volumeKeyOf = ({ masterKeys, cipher }: OpenedHeader): Buffer => masterKeys.subarray(0, keyBytes(cipher));

/** How much shorter the host is than its header says. */
export function missingBytes({ header }: OpenedHeader, host: Host): number {
  const { start, size } = dataAreaOf(header, host.size);
  return Math.max(0, start + size + (header.legacy ? 0 : GROUP_BYTES) - host.size);
}

/** The data area of a volume that is whole, for the tools that write to one. */
export function wholeDataArea(opened: OpenedHeader, host: Host): Extent {
  if (isUnfinished(opened.header)) throw new CofferError('volume-unfinished');
  const missing = missingBytes(opened, host);
  if (missing > 0) throw new CofferError('volume-truncated', { path: host.path, missing });
  return dataAreaOf(opened.header, host.size);
}

function ordinaryLayout(opened: OpenedHeader, host: Host, readOnly: boolean, operation: Operation): DiskLayout {
  const missing = missingBytes(opened, host);
  if (!readOnly || missing === 0 || isUnfinished(opened.header)) return { ...wholeDataArea(opened, host), readOnly };
  operation.onNotice?.({ code: 'volume-truncated', details: { missing } });
  return { ...dataAreaOf(opened.header, host.size), readOnly };
}

/** `partitionStart` is absent for an image of the whole disk, of which the key scope is served. */
function systemLayout({ header }: OpenedHeader, host: Host, partitionStart?: number): DiskLayout {
  const scope = dataAreaOf({ ...header, legacy: false }, host.size);
  const first = partitionStart ?? scope.start;
  const start = partitionStart === undefined ? scope.start : 0;
  if (first < scope.start || first >= scope.start + scope.size || start >= host.size) {
    throw new CofferError('outside-key-scope', { path: host.path });
  }
  const available = roundDown(host.size - start, UNIT_BYTES);
  const size = partitionStart === undefined ? Math.min(scope.size, available) : available;
  const encrypted = roundDown(Math.max(0, scope.start + header.encryptedSize - first), UNIT_BYTES);
  return {
    start,
    size,
    firstUnit: first / UNIT_BYTES,
    encryptedSize: header.encryptedSize < header.dataSize ? Math.min(encrypted, size) : size,
    plainFirstUnit: host.read(NTFS_BOOT.length, start).equals(NTFS_BOOT),
  };
}

async function hiddenArea(
  host: Host,
  credentials: Credentials,
  options: UnlockOptions,
  operation: Operation,
): Promise<Extent> {
  try {
    return await withUnlocked(host, credentials, { ...options, kind: 'hidden' }, operation, ({ header }) =>
      dataAreaOf(header, host.size),
    );
  } catch (error) {
    throw hasCode(error, 'no-header-matched', 'header-damaged') ? new CofferError('protection-no-match') : error;
  }
}

type Request = Pick<MountRequest, 'credentials' | 'protection' | 'backupHeader' | 'system' | 'readOnly' | 'allowTrim'>;

async function layoutOf(opened: OpenedHeader, host: Host, request: Request, operation: Operation): Promise<DiskLayout> {
  const { protection, backupHeader, readOnly = false } = request;
  if (request.system) {
    const partly = opened.header.encryptedSize !== opened.header.dataSize;
    if (partly && !readOnly) operation.onNotice?.({ code: 'system-partly-encrypted' });
    return { ...systemLayout(opened, host, partitionPlace(host.path)?.start), readOnly: readOnly || partly };
  }
  const layout = ordinaryLayout(opened, host, readOnly, operation);
  if (!protection) return { ...layout, allowDiscard: request.allowTrim && !readOnly && opened.kind === 'normal' };
  if (opened.kind === 'hidden') throw new CofferError('protection-not-outer');
  const hidden = await hiddenArea(host, protection, { backupHeader }, operation);
  if (hidden.start < layout.start) throw new CofferError('header-invalid');
  operation.onNotice?.({ code: 'hidden-protected' });
  return { ...layout, protectedStart: hidden.start - layout.start, protectedSize: hidden.size };
}

export async function openVolume(host: Host, request: Request, operation: Operation): Promise<OpenVolume> {
  const { credentials, backupHeader, system } = request;
  const unlockOn = (holder: Host): Promise<OpenedHeader> =>
    unlock(holder, credentials, { backupHeader, system }, operation);
  // A system partition's header is on its disk, before the first partition.
  const disk = system ? partitionPlace(host.path)?.disk : undefined;
  const opened = await (disk ? withHost(disk, { mode: 'peek' }, operation, unlockOn) : unlockOn(host));
  try {
    if (hasWeakKeys(volumeKeyOf(opened))) operation.onNotice?.({ code: 'weak-keys' });
    return { opened, layout: await layoutOf(opened, host, request, operation) };
  } catch (error) {
    wipeOpened(opened);
    throw error;
  }
}
