// Inverting the filesystem's first sectors, and back. A saved copy tells which sectors an interruption has reached.
import { UNIT_BYTES } from '../format/layout';
import { HEAD_BYTES, type ConversionProgress, type ConversionRecord } from './progress';

/** Inverts the part of `bytes`, which belong at `offset`, that falls in the head. */
export function invertHead(bytes: Buffer, offset = 0): Buffer {
  for (let at = 0; at < Math.min(bytes.length, HEAD_BYTES - offset); at++) bytes[at] ^= 0xff;
  return bytes;
}

/** A sector that is not the copy's inverse is plain, even if someone has mounted the filesystem and changed it. */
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
