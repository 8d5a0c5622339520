// Copying the original into the hidden volume. The original is only read, so a copy that is cut off can begin again.
import { createHash } from 'node:crypto';
import { CofferError } from '../../base/errors';
import type { Operation } from '../../base/operation';
import type { BlockDevice } from '../../filesystem/block-device';
import { MIB } from '../../filesystem/bytes';
import { EXT_SUPERBLOCK } from '../../filesystem/probe';
import { UNIT_BYTES } from '../../format/layout';
import type { Host } from '../../volume/host';
import { extUuid, plainBytes } from '../partitions';
import { REQUEST_BYTES, type CloneRequest } from './request';

const PIECE_BYTES = 4 * MIB;
/** Without flushes, the progress would show how fast the page cache fills. */
const FLUSH_EVERY_BYTES = 16 * PIECE_BYTES;

/** Returns a hash that changes whenever the ext4 filesystem is mounted: that of its superblock's first sector. */
export const fingerprintOf = (host: Host): string =>
  createHash('sha256').update(host.read(UNIT_BYTES, EXT_SUPERBLOCK)).digest('hex');

/**
 * Copies the original's filesystem into `clone`, apart from the first sector, where the request stays. Free blocks are
 * copied too, since a filesystem that was not unmounted may call used blocks free. Throws 'original-gone' if it is not
 * the filesystem that the request names, and 'system-changed' if it does not fit.
 */
export async function copyOriginal(
  original: Host,
  clone: BlockDevice,
  { rootUuid }: CloneRequest,
  { onProgress }: Operation,
): Promise<void> {
  if (extUuid(original) !== rootUuid) throw new CofferError('original-gone');
  const total = plainBytes(original)!;
  if (total > clone.size) throw new CofferError('system-changed', { path: '/' });
  const buffer = Buffer.alloc(PIECE_BYTES);
  for (let at = 0; at < total; at += PIECE_BYTES) {
    const piece = buffer.subarray(0, total - at);
    await original.readInto(piece, at);
    const kept = at === 0 ? REQUEST_BYTES : 0;
    clone.write(piece.subarray(kept), at + kept);
    if (at % FLUSH_EVERY_BYTES === 0) clone.flush();
    onProgress?.({ phase: 'copying', done: at + piece.length, total });
  }
  clone.flush();
}
