// Reading around sectors that a disk can no longer read, and saying what they held.
import { hasCode, type Details } from '../base/errors';
import type { Operation } from '../base/operation';
import type { BlockDevice } from '../filesystem/block-device';
import { unionOf, type Range } from '../filesystem/ranges';
import { roundUp, UNIT_BYTES } from '../format/layout';
import type { Host } from '../volume/host';
import { filesAt } from './file-names';

/** A message names at most this many sectors, and as many files. */
const MOST_NAMED = 20;

async function readOrSplit(host: Host, bytes: Buffer, offset: number): Promise<Range[]> {
  try {
    await host.readInto(bytes, offset);
    return [];
  } catch (error) {
    // Only EIO means a bad sector. Other errors mean, for example, that the host ends too early or has gone.
    if (!hasCode(error, 'io-error') || error.details.reason !== 'EIO') throw error;
  }
  if (bytes.length <= UNIT_BYTES) {
    bytes.fill(0);
    return [{ start: offset, end: offset + bytes.length }];
  }
  const half = roundUp(bytes.length / 2, UNIT_BYTES);
  const first = await readOrSplit(host, bytes.subarray(0, half), offset);
  const second = await readOrSplit(host, bytes.subarray(half), offset + half);
  return [...first, ...second];
}

/**
 * Fills `bytes` from the host, with zeros for the sectors that cannot be read, and returns where those lie. Throws any
 * error of the host other than EIO.
 */
export async function readAroundBadSectors(host: Host, bytes: Buffer, offset: number): Promise<Range[]> {
  return unionOf(await readOrSplit(host, bytes, offset));
}

function listOf(items: string[]): string {
  const named = items.slice(0, MOST_NAMED).join(', ');
  return items.length > MOST_NAMED ? `${named}, …` : named;
}

/** The details for a message: the numbers of the bad sectors in the host, and the files that lie at `offsets`. */
export async function describeBadSectors(
  { path, sectorSize }: Host,
  bad: Range[],
  filesystem: { device: BlockDevice; offsets: Range[] },
  operation: Operation,
): Promise<Details> {
  const sectors = bad.map(({ start, end }) => {
    const first = Math.floor(start / sectorSize);
    const last = Math.floor((end - 1) / sectorSize);
    return first === last ? String(first) : `${first}–${last}`;
  });
  const offsets = filesystem.offsets.flatMap(({ start, end }) =>
    Array.from({ length: (end - start) / UNIT_BYTES }, (_, index) => start + index * UNIT_BYTES),
  );
  const files = await filesAt(filesystem.device, offsets, operation);
  return { path, sectors: listOf(sectors), files: listOf(files) || '–' };
}
