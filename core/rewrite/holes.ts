// Keeping the holes of a sparse container while its data is rewritten.
import { punchHole } from '../../native/addon/files';
import { unionOf, type Range } from '../filesystem/ranges';
import type { Host } from '../volume/host';

const BLANK_PAGE = Buffer.alloc(4096);

/**
 * Finds the 4 KiB pages of zeros in `bytes`. In a sparse container these were never written, since ciphertext is never
 * all zeros.
 */
export function blankPages(bytes: Buffer): Range[] {
  const pages: Range[] = [];
  for (let start = 0; start < bytes.length; start += BLANK_PAGE.length) {
    const end = start + BLANK_PAGE.length;
    if (bytes.subarray(start, end).equals(BLANK_PAGE)) pages.push({ start, end });
  }
  return unionOf(pages);
}

/** Writes `bytes` to the host, with holes for its pages of zeros where the host can have them. */
export async function writeWithHoles(host: Host, bytes: Buffer, offset: number): Promise<void> {
  let done = 0;
  for (const { start, end } of blankPages(bytes)) {
    if (!punchHole(host.fd, offset + start, end - start)) break;
    await host.writeFrom(bytes.subarray(done, start), offset + done);
    done = end;
  }
  await host.writeFrom(bytes.subarray(done), offset + done);
}
