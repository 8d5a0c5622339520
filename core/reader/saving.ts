// What is saved for a path: a file as it is, or a folder as a zip archive.
import { MIB } from '../filesystem/bytes';
import { isDirectory, type Node } from '../filesystem/driver/node';
import { breathing } from './breathing';
import { isLocalDamage, type FileTree, type Path, type Visit } from './file-tree';
import { UniqueNames } from './names';
import { ZipWriter, type ZipEntry } from './zip';

type Bytes = Uint8Array<ArrayBuffer>;

const CHUNK_BYTES = MIB;
const NAMED_OMISSIONS = 5;
/** A zip's names have at most 65,535 bytes, and a character of a JavaScript string takes at most three. */
const MAX_NAME_LENGTH = 21_845;

export interface SavePlan {
  bytes: number;
  /** How many files and folders cannot be read, and so are left out of the archive. */
  omitted: number;
  /** The first few of them. */
  omittedPaths: Path[];
}

interface Member extends ZipEntry {
  node: Node;
  path: Path;
  isOmitted: boolean;
}

function isReadable(files: FileTree, { node, isFolder, isUnreadable }: Visit): boolean {
  try {
    if (!isFolder) files.requireWhole(node);
    return !isUnreadable;
  } catch (error) {
    if (isLocalDamage(error)) return false;
    throw error;
  }
}

function* membersOf(files: FileTree, folder: Path): Generator<Member> {
  const levels = [{ prefix: '', names: new UniqueNames() }];
  for (const visit of files.walk(folder)) {
    const { node, path, isFolder, size, modified } = visit;
    levels.length = path.length - folder.length;
    const { prefix, names } = levels.at(-1)!;
    const name = prefix + names.take(path.at(-1)!) + (isFolder ? '/' : '');
    if (isFolder) levels.push({ prefix: name, names: new UniqueNames() });
    yield { node, path, name, size, modified, isOmitted: name.length > MAX_NAME_LENGTH || !isReadable(files, visit) };
  }
}

/** Says what saving `path` would give. Throws as `FileTree` does if the path itself cannot be read, or the signal's reason. */
export async function planSave(files: FileTree, path: Path, signal?: AbortSignal): Promise<SavePlan> {
  const node = files.find(path);
  const plan: SavePlan = { bytes: node.size, omitted: 0, omittedPaths: [] };
  if (!isDirectory(node)) {
    files.requireWhole(node);
    return plan;
  }
  const zip = new ZipWriter();
  for await (const member of breathing(membersOf(files, path), signal)) {
    if (member.isOmitted) plan.omitted++;
    else zip.measure(member);
    if (member.isOmitted && plan.omitted <= NAMED_OMISSIONS) plan.omittedPaths.push(member.path);
  }
  return { ...plan, bytes: zip.size };
}

async function* archiveOf(files: FileTree, folder: Path): AsyncGenerator<Bytes> {
  const zip = new ZipWriter();
  for (const member of membersOf(files, folder)) {
    if (!member.isOmitted) yield* zip.add(member, files.read(member.node, member.size));
  }
  yield* zip.finish();
}

/** Joins small pieces, since each chunk costs a message to the page and a write. */
async function* inChunks(pieces: AsyncIterable<Bytes>): AsyncGenerator<Bytes> {
  let chunk = new Uint8Array(CHUNK_BYTES);
  let used = 0;
  for await (const piece of pieces) {
    if (used > 0 && used + piece.length > CHUNK_BYTES) {
      yield chunk.subarray(0, used);
      chunk = new Uint8Array(CHUNK_BYTES);
      used = 0;
    }
    if (piece.length > CHUNK_BYTES) {
      yield piece;
    } else {
      chunk.set(piece, used);
      used += piece.length;
    }
  }
  if (used > 0) yield chunk.subarray(0, used);
}

/** Yields the bytes that `planSave` has counted, each chunk in a buffer of its own. Throws as `FileTree` does. */
export function bytesToSave(files: FileTree, path: Path): AsyncGenerator<Bytes> {
  const node = files.find(path);
  return isDirectory(node) ? inChunks(archiveOf(files, path)) : files.read(node);
}
