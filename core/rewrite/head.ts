// The head is a filesystem's first 8 KiB. While the filesystem is encrypted or decrypted in place, the head's bits are
// inverted so that nothing mounts it. A saved copy tells which sectors were inverted before an interruption.
import { UNIT_BYTES } from '../format/layout';
import { HEAD_BYTES, type ConversionProgress, type ConversionRecord } from './progress';

/** Inverts the part of `bytes`, which belong at `offset`, that falls in the head. */
export function invertHead(bytes: Buffer, offset = 0): Buffer {
  for (let at = 0; at < Math.min(bytes.length, HEAD_BYTES - offset); at++) bytes[at] ^= 0xff;
  return bytes;
}

/**
 * Reads the head in its plain form. A sector counts as inverted only if it is the exact inverse of the saved copy, so
 * changes from a mount in the meantime are kept.
 */
function plainHead(progress: ConversionProgress): Buffer {
  const head = progress.host.read(HEAD_BYTES, 0);
  const inverse = invertHead(progress.readHeadCopy());
  for (let at = 0; at < HEAD_BYTES; at += UNIT_BYTES) {
    const sector = head.subarray(at, at + UNIT_BYTES);
    if (sector.equals(inverse.subarray(at, at + UNIT_BYTES))) invertHead(sector);
  }
  return head;
}

/** Saves a plain copy of the head, which must be inverted throughout, and notes in the record that there is one. */
export async function saveHead(progress: ConversionProgress, record: ConversionRecord): Promise<void> {
  await progress.saveHeadCopy(invertHead(progress.host.read(HEAD_BYTES, 0)));
  record.headSaved = true;
  await progress.saveRecord(record);
}

/** Inverts the head, so that nothing recognizes the filesystem. It can be repeated after an interruption. */
export async function hideHead(progress: ConversionProgress): Promise<void> {
  const head = plainHead(progress);
  await progress.saveHeadCopy(head);
  progress.host.write(invertHead(head), 0);
  await progress.host.flush();
}

/** Makes the head plain again. It can be repeated after an interruption. */
export async function revealHead(progress: ConversionProgress): Promise<void> {
  progress.host.write(plainHead(progress), 0);
  await progress.host.flush();
}
