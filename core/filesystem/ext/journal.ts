// Replaying ext's journal. After a crash, files that were saved may be recorded nowhere else, and libext2fs does not
// look there. The kernel's Documentation/filesystems/ext4/journal.rst describes the format.
import type { BlockDevice } from '../block-device';
import { Damage } from '../driver/refusal';

const MAGIC = 0xc03b3998;
const HEADER_BYTES = 12;
const BLOCK_TYPE = { descriptor: 1, commit: 2, revocation: 5 };
const FEATURE = { wide: 0x2, checksums2: 0x8, checksums3: 0x10, fastCommit: 0x20 };
const TAG = { escaped: 1, sameUuid: 2, last: 8 };
const UUID_BYTES = 16;
const CHECKSUM_BYTES = 4;
const USUAL_FAST_COMMIT_BLOCKS = 256;

/** Fills `into` from the journal's file. */
export type ReadJournal = (into: Buffer, offset: number) => unknown;

interface Journal {
  blockBytes: number;
  /** The log is a ring of the blocks from `first` up to `end`. */
  first: number;
  end: number;
  /** Where the oldest transaction begins, or 0 if there is none, and its number. */
  start: number;
  sequence: number;
  features: number;
}

/** A block of the filesystem whose new contents are in the log. */
interface Tag {
  target: number;
  /** The contents begin with the journal's own magic number, which was stored as zeros. */
  isEscaped: boolean;
}

function decodeSuperblock(bytes: Buffer): Journal {
  const blockBytes = bytes.readUInt32BE(12);
  if (bytes.readUInt32BE(0) !== MAGIC || blockBytes < 1024 || blockBytes > 65_536) throw new Damage('journal');
  const features = bytes.readUInt32BE(40);
  const fastCommitBlocks = features & FEATURE.fastCommit ? bytes.readUInt32BE(84) || USUAL_FAST_COMMIT_BLOCKS : 0;
  const end = bytes.readUInt32BE(16) - fastCommitBlocks;
  const [first, sequence, start] = [20, 24, 28].map((at) => bytes.readUInt32BE(at));
  return { blockBytes, first, end, start, sequence, features };
}

function tagsIn(block: Buffer, { features }: Journal): Tag[] {
  const isWide = (features & FEATURE.wide) !== 0;
  let tagBytes = (isWide ? 12 : 8) + (features & FEATURE.checksums2 ? 2 : 0);
  if (features & FEATURE.checksums3) tagBytes = 16;
  const end = block.length - (features & (FEATURE.checksums2 | FEATURE.checksums3) ? CHECKSUM_BYTES : 0);
  const tags: Tag[] = [];
  for (let at = HEADER_BYTES; at + tagBytes <= end;) {
    const flags = block.readUInt16BE(at + 6);
    const target = block.readUInt32BE(at) + (isWide ? block.readUInt32BE(at + 8) * 2 ** 32 : 0);
    tags.push({ target, isEscaped: (flags & TAG.escaped) !== 0 });
    if (flags & TAG.last) break;
    at += tagBytes + (flags & TAG.sameUuid ? 0 : UUID_BYTES);
  }
  return tags;
}

function revokedIn(block: Buffer, { features }: Journal): number[] {
  const numberBytes = features & FEATURE.wide ? 8 : 4;
  const end = Math.min(block.readUInt32BE(HEADER_BYTES), block.length);
  const revoked: number[] = [];
  for (let at = HEADER_BYTES + 4; at + numberBytes <= end; at += numberBytes) {
    revoked.push(numberBytes === 8 ? Number(block.readBigUInt64BE(at)) : block.readUInt32BE(at));
  }
  return revoked;
}

/** Finds the newest committed copy of each block, unless a later transaction has freed the block. */
async function findCopies(journal: Journal, read: ReadJournal): Promise<Map<number, Tag & { position: number }>> {
  const { blockBytes, first, end } = journal;
  const committed = new Map<number, Tag & { position: number }>();
  const block = Buffer.alloc(blockBytes);
  let written: (Tag & { position: number })[] = [];
  let revoked: number[] = [];
  let { sequence } = journal;
  let passed = 0;
  const nextPosition = (): number => {
    const position = first + ((journal.start - first + passed) % (end - first));
    passed++;
    return position;
  };
  while (journal.start !== 0 && passed < end - first) {
    await read(block, nextPosition() * blockBytes);
    if (block.readUInt32BE(0) !== MAGIC || block.readUInt32BE(8) !== sequence) break;
    const type = block.readUInt32BE(4);
    if (type === BLOCK_TYPE.descriptor) {
      for (const tag of tagsIn(block, journal)) written.push({ ...tag, position: nextPosition() });
    } else if (type === BLOCK_TYPE.revocation) {
      revoked.push(...revokedIn(block, journal));
    } else if (type === BLOCK_TYPE.commit) {
      for (const copy of written) committed.set(copy.target, copy);
      for (const target of revoked) committed.delete(target);
      written = [];
      revoked = [];
      sequence = (sequence + 1) >>> 0;
    }
  }
  return committed;
}

/**
 * Writes the journal's committed transactions to `overlay`. It does not verify their checksums or read fast commits, so
 * the result is for reading and must not be stored. Throws `Damage`, and the errors of `read` and of the overlay.
 */
export async function replayExtJournal(read: ReadJournal, overlay: BlockDevice): Promise<void> {
  const superblock = Buffer.alloc(1024);
  await read(superblock, 0);
  const journal = decodeSuperblock(superblock);
  const block = Buffer.alloc(journal.blockBytes);
  for (const { target, position, isEscaped } of (await findCopies(journal, read)).values()) {
    await read(block, position * block.length);
    if (isEscaped) block.writeUInt32BE(MAGIC);
    overlay.write(block, target * block.length);
  }
}
