// Which part of its host a mounted volume serves, and what it may not write to.
import type { DiskLayout } from '../../native/addon/disk';
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import type { Credentials } from '../format/credentials';
import { dataAreaOf } from '../format/header';
import { roundDown, UNIT_BYTES, type Extent } from '../format/layout';
import { partitionPlace } from '../os/devices';
import type { MountRequest } from '../slots/request';
import { openVolume, type Volume } from './gate';
import type { Host } from './host';
import type { OpenedHeader } from './unlock';

const NTFS_BOOT = Buffer.from('\xeb\x52\x90NTFS    ', 'latin1');

/**
 * The layout of a Windows system partition that starts at `partitionStart` on its disk. Without that, the host is an
 * image of the whole disk, and the key scope (the range that system encryption covers) is served.
 */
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

type Request = Pick<MountRequest, 'protection' | 'backupHeader' | 'system' | 'allowTrim'>;

async function hiddenArea(
  host: Host,
  credentials: Credentials,
  { backupHeader }: Request,
  operation: Operation,
): Promise<Extent> {
  try {
    await using hidden = await openVolume(
      host,
      credentials,
      { intent: 'examine', kind: 'hidden', backupHeader },
      operation,
    );
    return hidden.area;
  } catch (error) {
    throw hasCode(error, 'no-header-matched', 'header-damaged') ? new CofferError('protection-no-match') : error;
  }
}

/**
 * Works out which part of the host a mount serves, and which part it protects. Throws 'outside-key-scope' for a
 * partition that system encryption does not cover. If a hidden volume is to be protected, it throws
 * 'protection-no-match', 'protection-not-outer' or 'header-invalid'.
 */
export async function mountLayout(volume: Volume, request: Request): Promise<DiskLayout> {
  const { host, opened, operation } = volume;
  const readOnly = !volume.lock.writable;
  if (request.system) {
    const partly = opened.header.encryptedSize !== opened.header.dataSize;
    if (partly && !readOnly) operation.onNotice?.({ code: 'system-partly-encrypted' });
    return { ...systemLayout(opened, host, partitionPlace(host.path)?.start), readOnly: readOnly || partly };
  }
  const layout = { ...volume.area, readOnly };
  if (!request.protection) {
    return { ...layout, allowDiscard: request.allowTrim && !readOnly && opened.kind === 'normal' };
  }
  if (opened.kind === 'hidden') throw new CofferError('protection-not-outer');
  const hidden = await hiddenArea(host, request.protection, request, operation);
  if (hidden.start < layout.start) throw new CofferError('header-invalid');
  operation.onNotice?.({ code: 'hidden-protected' });
  return { ...layout, protectedStart: hidden.start - layout.start, protectedSize: hidden.size };
}
