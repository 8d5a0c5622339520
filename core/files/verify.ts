// Reading a copy back, and comparing it with what was written.
import { crc32 } from 'node:zlib';
import { CofferError, errnoOf } from '../base/errors';
import { isSmallFile, WORK_PER_FILE, type CopiedItem } from './copy';
import { childPath, type Entry, type FileReader } from './entries';
import { forEachTogether, type Pace } from './pacing';
import { bufferFor, forEachPiece } from './pieces';

/** The CRC-32 of a file. Throws the system's error. */
async function checksumOf(files: FileReader, file: Entry, pace: Pace): Promise<number> {
  const opened = files.open(file);
  let checksum = 0;
  try {
    await forEachPiece(opened, bufferFor(opened.size), (piece) => {
      if (piece.length > 0) checksum = crc32(piece, checksum);
      return pace.advance(piece.length + (piece.length === file.size ? WORK_PER_FILE : 0));
    });
  } finally {
    opened.close?.();
  }
  return checksum;
}

async function matches(files: FileReader, item: CopiedItem, stored: Entry | undefined, pace: Pace): Promise<boolean> {
  if (stored?.kind !== item.kind) return false;
  if (item.kind === 'link') return (await files.readLink(stored)) === item.target;
  return (
    item.kind === 'folder' || (stored.size === item.size && (await checksumOf(files, stored, pace)) === item.checksum)
  );
}

/**
 * Checks that `folder`, whose path this is, holds each of the items that were copied, with the same contents. Throws
 * 'copy-unverified' with the first that it does not, or the reason for a cancellation.
 */
export async function verifyCopy(
  files: FileReader,
  folder: Entry,
  items: CopiedItem[],
  { path, pace }: { path: string; pace: Pace },
): Promise<void> {
  const unverified = (name = ''): CofferError => new CofferError('copy-unverified', { path: childPath(path, name) });
  const failedToRead = (name?: string) => (error: unknown) => {
    throw errnoOf(error) ? unverified(name) : error;
  };
  const { entries } = await Promise.resolve(folder)
    .then((each) => files.list(each))
    .catch(failedToRead());
  const byName = new Map(entries.map((entry) => [entry.name, entry]));
  const verify = async (item: CopiedItem): Promise<void> => {
    const stored = byName.get(item.name);
    if (!(await matches(files, item, stored, pace).catch(failedToRead(item.name)))) throw unverified(item.name);
    if (item.children) await verifyCopy(files, stored!, item.children, { path: childPath(path, item.name), pace });
  };
  const copied = items.filter(({ isCopied }) => isCopied);
  await forEachTogether(copied.filter(isSmallFile), verify);
  for (const item of copied) if (!isSmallFile(item)) await verify(item);
}
