// Reading, writing and removing single files of an open volume, with the errors that node:fs has for them.
import { systemError, type Entry, type FileEditor, type Place } from './entries';
import { fitting } from './fit';
import { namesIn, type PathFinder } from './paths';
import { PIECE_BYTES } from './pieces';
import { MAX_DEPTH } from './scan';
import type { FileSession } from './session';

function requireFile({ kind }: Entry): void {
  if (kind !== 'file') throw systemError(kind === 'folder' ? 'EISDIR' : 'EINVAL');
}

function requireFittingName({ filesystem }: PathFinder, { name }: Place): void {
  const item: Entry = { name, kind: 'folder', size: 0, modified: 0, handle: undefined };
  if (name.includes('\0') || fitting(filesystem, [item], '', []).length === 0) throw systemError('EINVAL');
}

/** Reads a whole file. */
export function readWholeFile(session: FileSession, path: string): Promise<Buffer> {
  return session.read(async (finder) => {
    const entry = await finder.require(path);
    requireFile(entry);
    const file = finder.files.open(entry);
    const bytes = Buffer.alloc(entry.size);
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) await file.read(bytes.subarray(at, at + PIECE_BYTES), at);
    return bytes;
  });
}

/** Reads a file's bytes from `start` up to `end`, piece by piece. Throws ESTALE if it is replaced meanwhile. */
export async function* readPieces(
  session: FileSession,
  path: string,
  start: number,
  end: number,
): AsyncGenerator<Buffer> {
  let first: Entry | undefined;
  for (let offset = start; ; offset += PIECE_BYTES) {
    const piece = await session.read(async (finder) => {
      const entry = await finder.require(path);
      requireFile(entry);
      first ??= entry;
      if (entry.size !== first.size || entry.modified !== first.modified) throw systemError('ESTALE');
      const bytes = Buffer.alloc(Math.max(Math.min(PIECE_BYTES, entry.size - offset, end - offset), 0));
      await finder.files.open(entry).read(bytes, offset);
      return bytes;
    });
    if (piece.length > 0) yield piece;
    if (piece.length < PIECE_BYTES) return;
  }
}

/** Writes a file from its chunks. One that was there is replaced only once the new one is whole. */
export function writeWholeFile(
  session: FileSession,
  path: string,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<void> {
  return session.change(async (files, finder) => {
    const { place, entry } = await finder.find(path);
    if (entry) requireFile(entry);
    if (!entry) requireFittingName(finder, place!);
    const { folder } = place!;
    // The old file goes last, so that the new one takes free space and not the old one's.
    const draft = entry ? `.coffer-${Date.now()}.part` : place!.name;
    const file = files.createFile({ folder, name: draft }, { ...entry, modified: Date.now() });
    const piece = Buffer.alloc(PIECE_BYTES);
    let filled = 0;
    for await (const chunk of chunks) {
      for (let done = 0; done < chunk.length;) {
        const part = chunk.subarray(done, done + piece.length - filled);
        piece.set(part, filled);
        done += part.length;
        filled = (filled + part.length) % piece.length;
        if (filled === 0) await file.append(piece);
      }
    }
    const written = await file.finish(piece.subarray(0, filled));
    if (!entry) return;
    await files.remove(entry, folder);
    await files.move(written, folder, { folder, name: entry.name });
  });
}

/** Makes a folder, and with `recursive` the missing ones above it too. */
export function makeFolder(session: FileSession, path: string, recursive: boolean): Promise<void> {
  return session.change(async (files, finder) => {
    const names = namesIn(path);
    if (names.length > MAX_DEPTH) throw systemError('ENAMETOOLONG');
    let depth = recursive ? 0 : names.length;
    let found = await finder.find(names.slice(0, depth).join('/'));
    while (found.entry && depth < names.length) {
      depth++;
      found = await finder.find(names.slice(0, depth).join('/'));
    }
    if (found.entry && !(recursive && found.entry.kind === 'folder')) throw systemError('EEXIST');
    if (found.entry) return;
    let { folder } = found.place!;
    for (const name of [found.place!.name, ...names.slice(depth)]) {
      requireFittingName(finder, { folder, name });
      folder = await files.createFolder({ folder, name }, { modified: Date.now() });
    }
  });
}

/** Removes a file or a link, or a folder with all that it holds. */
export async function removeTree(files: FileEditor, entry: Entry, from: Entry): Promise<void> {
  if (entry.kind === 'folder') {
    for (const child of (await files.list(entry)).entries) await removeTree(files, child, entry);
  }
  await files.remove(entry, from);
}

/** Removes what is at a path. A folder needs `recursive`. */
export function removePath(session: FileSession, path: string, recursive: boolean): Promise<void> {
  return session.change(async (files, finder) => {
    const { place, entry } = await finder.find(path, { followsLastLink: false });
    if (!entry) throw systemError('ENOENT');
    if (!place) throw systemError('EBUSY');
    if (entry.kind === 'folder' && !recursive) throw systemError('EISDIR');
    await removeTree(files, entry, place.folder);
  });
}
