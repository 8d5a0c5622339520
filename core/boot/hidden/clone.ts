// Copying the original into the hidden volume. It is only read, so a copy that is cut off just begins again.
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
/** Keeps the progress honest. */
const FLUSH_EVERY_BYTES = 16 * PIECE_BYTES;

/** Of the sector that has the time of the last mount, and their number. */
export const fingerprintOf = (host: Host): string =>
  createHash('sha256').update(host.read(UNIT_BYTES, EXT_SUPERBLOCK)).digest('hex');

/** Every block, since the bitmaps of a filesystem that was not unmounted leave out some that are in use. */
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
