// A view of a device that gathers writes in memory, so that a resizer or a checker never touches the only copy.
import { CofferError } from '../../base/errors';
import type { BlockDevice } from '../block-device';
import { MIB, readBytes } from '../bytes';
import { covers, unionOf, type Range } from '../ranges';

export const BLOCK_BYTES = 4096;
/** The most that one step may change of what the filesystem has in use. Blocks of one repeated byte do not count. */
export const MAX_GATHERED_BYTES = 1024 * MIB;

/** Resizers fill whole tables and logs with one byte, so all such blocks share one buffer. */
const uniformBlocks = new Map<number, Buffer>();

function uniformBlock(byte: number): Buffer {
  const block = uniformBlocks.get(byte) ?? Buffer.alloc(BLOCK_BYTES, byte);
  uniformBlocks.set(byte, block);
  return block;
}

/** Whether every byte of the block is the same. */
export function isUniform(block: Buffer): boolean {
  return block.equals(uniformBlock(block[0]).subarray(0, block.length));
}

/** A part of a transfer that lies within one block, or within the ranges that are written through. */
interface Piece {
  offset: number;
  length: number;
  isWrittenThrough: boolean;
}

/**
 * A block device that reads from `base` and keeps writes in memory, except those to `unused` ranges. A write throws
 * 'rewrite-too-large' once more than MAX_GATHERED_BYTES are kept, ENOSPC past the end, or the base's error. Disposing
 * of the overlay wipes what it has kept.
 */
export class Overlay implements BlockDevice, Disposable {
  readonly size: number;
  readonly sectorSize: number;
  readonly readOnly = false;
  /** The first failure of a read or write. A program that met one may have reported it badly, or not at all. */
  failure?: unknown;
  /** The blocks that have been written in memory, keyed by their offset. */
  private readonly blocks = new Map<number, Buffer>();
  private readonly writtenThrough: Range[] = [];
  private gatheredBytes = 0;

  /**
   * `unused` is where the present filesystem keeps nothing. Writes there need no journal, so they go to `base` at once.
   */
  constructor(
    readonly base: BlockDevice,
    private readonly unused: Range[] = [],
  ) {
    this.size = base.size;
    this.sectorSize = base.sectorSize;
  }

  /** Whether anything has been gathered, even if it equals what the base holds. */
  get isChanged(): boolean {
    return this.blocks.size > 0;
  }

  read(into: Uint8Array, offset: number): void {
    this.notingFailure(() => this.base.read(into, offset));
    const end = offset + into.length;
    for (let start = offset - (offset % BLOCK_BYTES); start < end; start += BLOCK_BYTES) {
      const block = this.blocks.get(start);
      const from = Math.max(start, offset);
      if (block) into.set(block.subarray(from - start, end - start), from - offset);
    }
  }

  write(from: Uint8Array, offset: number): void {
    this.notingFailure(() => {
      if (offset + from.length > this.size) throw Object.assign(new Error('write past the end'), { code: 'ENOSPC' });
      for (const piece of this.piecesOf(offset, from.length)) {
        const bytes = from.subarray(piece.offset - offset, piece.offset - offset + piece.length);
        if (piece.isWrittenThrough) this.writeThrough(bytes, piece.offset);
        else this.gather(bytes, piece.offset);
      }
    });
  }

  /** Does nothing: the changes take effect only through the journal, which does its own flushing. */
  flush(): void {}

  /** The gathered blocks that differ from the base, in the order of their offsets. The last may be short. */
  changes(): { offset: number; bytes: Buffer }[] {
    return [...this.blocks]
      .map(([offset, block]) => ({ offset, bytes: block.subarray(0, this.size - offset) }))
      .filter(({ offset, bytes }) => !bytes.equals(readBytes(this.base, offset, bytes.length)))
      .sort((one, other) => one.offset - other.offset);
  }

  /** Where the base has been written already. */
  writtenRanges(): Range[] {
    return unionOf(this.writtenThrough);
  }

  [Symbol.dispose](): void {
    for (const block of this.blocks.values()) {
      if (block !== uniformBlock(block[0])) block.fill(0);
    }
    this.blocks.clear();
  }

  private notingFailure(transfer: () => void): void {
    try {
      transfer();
    } catch (error) {
      this.failure ??= error;
      throw error;
    }
  }

  /** A block is either always gathered or always written through, so the two never disagree about it. */
  private piecesOf(offset: number, length: number): Piece[] {
    const pieces: Piece[] = [];
    for (let at = offset; at < offset + length;) {
      const start = at - (at % BLOCK_BYTES);
      const end = Math.min(start + BLOCK_BYTES, offset + length);
      const isWrittenThrough = covers(this.unused, start, Math.min(start + BLOCK_BYTES, this.size));
      const last = pieces.at(-1);
      if (isWrittenThrough && last?.isWrittenThrough) last.length += end - at;
      else pieces.push({ offset: at, length: end - at, isWrittenThrough });
      at = end;
    }
    return pieces;
  }

  private writeThrough(bytes: Uint8Array, offset: number): void {
    this.base.write(bytes, offset);
    const last = this.writtenThrough.at(-1);
    if (last?.end === offset) last.end += bytes.length;
    else this.writtenThrough.push({ start: offset, end: offset + bytes.length });
  }

  private gather(bytes: Uint8Array, offset: number): void {
    const start = offset - (offset % BLOCK_BYTES);
    const earlier = this.blocks.get(start);
    const block = Buffer.alloc(BLOCK_BYTES);
    if (earlier) earlier.copy(block);
    else if (bytes.length < BLOCK_BYTES) this.base.read(block.subarray(0, this.size - start), start);
    block.set(bytes, offset - start);
    if (earlier && earlier !== uniformBlock(earlier[0])) {
      earlier.fill(0);
      this.gatheredBytes -= BLOCK_BYTES;
    }
    const isShared = isUniform(block);
    this.blocks.set(start, isShared ? uniformBlock(block[0]) : block);
    if (!isShared) this.gatheredBytes += BLOCK_BYTES;
    if (this.gatheredBytes > MAX_GATHERED_BYTES) {
      throw new CofferError('rewrite-too-large', { limit: MAX_GATHERED_BYTES });
    }
  }
}
