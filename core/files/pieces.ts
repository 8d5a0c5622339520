// Reading a file piece by piece, whole or around its damage.
import { errnoOf } from '../base/errors';
import { KIB, MIB } from '../filesystem/bytes';
import type { OpenFile } from './entries';

/** A file of up to this size is read at once, and many of them together. */
export const SMALL_FILE_BYTES = 64 * KIB;
/** Larger pieces would no longer stay in the processor's cache between being read and being written. */
export const PIECE_BYTES = MIB;
const SECTOR_BYTES = 512;
/** Each failed read can take a failing disk seconds, so after this many in a file, each piece gets only one try. */
const MOST_FAILED_READS = 4096;

/** Whether an error is one of reading a file, and not a cancellation or a fault of the program. */
export const isReadFailure = (error: unknown): boolean => errnoOf(error) !== undefined;

/** Wraps a file so that what cannot be read of it reads as zeros, and counts the bytes that could be read. */
export class Salvage {
  savedBytes = 0;
  private failedReads = 0;

  constructor(private readonly file: OpenFile) {}

  /** As `OpenFile.read`. */
  async read(into: Buffer, offset: number): Promise<number> {
    try {
      const count = await this.file.read(into, offset);
      this.savedBytes += count;
      return count;
    } catch (error) {
      if (!isReadFailure(error)) throw error;
      this.failedReads++;
    }
    if (into.length <= SECTOR_BYTES || this.failedReads >= MOST_FAILED_READS) return into.fill(0).length;
    const half = Math.ceil(into.length / 2 / SECTOR_BYTES) * SECTOR_BYTES;
    const first = await this.read(into.subarray(0, half), offset);
    return first < half ? first : half + (await this.read(into.subarray(half), offset + half));
  }
}

/**
 * Reads a file into `buffer` again and again, and calls `use` with each piece. The last one may be empty. A file that
 * grows meanwhile is read up to the size that it had when it was opened.
 */
export async function forEachPiece(
  file: Pick<OpenFile, 'size' | 'read'>,
  buffer: Buffer,
  use: (piece: Buffer, isLast: boolean) => Promise<void> | void,
): Promise<void> {
  for (let offset = 0; ; offset += buffer.length) {
    const wanted = Math.min(buffer.length, file.size - offset);
    const count = await file.read(buffer.subarray(0, wanted), offset);
    const isLast = count < wanted || offset + count === file.size;
    await use(buffer.subarray(0, count), isLast);
    if (isLast) return;
  }
}

/** A buffer for `forEachPiece`. */
export const bufferFor = (size: number): Buffer => Buffer.allocUnsafe(Math.min(size, PIECE_BYTES));
