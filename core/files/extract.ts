// Listing a volume's files and copying them out, without mounting it.
import { createHash } from 'node:crypto';
import { mkdirSync, realpathSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { CofferError, withFileErrors } from '../base/errors';
import { unescapeBytes } from '../base/escaped-bytes';
import type { Operation } from '../base/operation';
import type { Credentials } from '../format/credentials';
import { isAmong } from '../os/new-file';
import { runProgram } from '../os/programs';
import { openVolume } from '../volume/gate';
import { copiedOf, Copier, type CopiedItem } from './copy';
import { childPath, type Entry, type EntryKind, type FileReader, type Place } from './entries';
import { hostEntry, hostPathOf, HostReader } from './host/reader';
import { HostWriter } from './host/writer';
import { Pace } from './pacing';
import { namesIn } from './paths';
import { listPaths, type FileProblem } from './problems';
import { Scanner, totalsOf, walk, type Item, type Totals } from './scan';
import { withVolumeFiles, workFor } from './volume-files';

export interface ListRequest {
  path: string;
  credentials: Credentials;
  /** Files and folders in the volume. All of it when there are none. */
  paths?: string[];
  partition?: number;
}

export interface ExtractRequest extends ListRequest {
  folder: string;
  /** Replace files and links that are in the way. A folder is never replaced. */
  overwrite?: boolean;
  /** Also make the links that lead out of `folder`. Nothing is written through them. */
  outsideLinks?: boolean;
}

export interface ListedFile {
  path: string;
  kind: EntryKind;
  size: number;
  /** In milliseconds since 1970. */
  modified: number;
  target?: string;
}

export interface FileList {
  files: ListedFile[];
  problems: FileProblem[];
}

export interface Extraction extends Totals {
  problems: FileProblem[];
}

const MAX_NAME_BYTES = 255;

/** A name as it is spelled, or else the only one that differs from it in letter case or in how accents are encoded. */
function findByName<Found extends Entry>(entries: Found[], name: string): Found | undefined {
  const loosely = (text: string): string => text.normalize().toLowerCase();
  const exact = entries.find((entry) => entry.name === name);
  const alike = exact ? [exact] : entries.filter((entry) => loosely(entry.name) === loosely(name));
  return alike.length === 1 ? alike[0] : undefined;
}

/** Those items of a folder that lie on the way to one of `wanted`, or under one. Throws 'not-in-volume'. */
async function select(scanner: Scanner, folder: Entry, path: string, wanted: string[][]): Promise<Item[]> {
  if (wanted.some((names) => names.length === 0)) return (await scanner.descend({ ...folder }, path)).children!;
  const known = scanner.problems.length;
  const { items, isWhole } = await scanner.list(folder, path);
  const elsewhere = scanner.problems.splice(known);
  const below = new Map<Item, string[][]>();
  for (const [name, ...rest] of wanted) {
    const item = findByName(items, name);
    const wholePath = childPath(path, [name, ...rest].join('/'));
    if (item && (item.kind === 'folder' || rest.length === 0)) below.set(item, [...(below.get(item) ?? []), rest]);
    else if (isWhole && elsewhere.length === 0) throw new CofferError('not-in-volume', { path: wholePath });
    else scanner.problems.push({ path: wholePath, kind: 'unreadable' });
  }
  for (const [item, rests] of below) {
    if (item.kind === 'folder') item.children = await select(scanner, item, childPath(path, item.name), rests);
  }
  return [...below.keys()];
}

async function withChosenFiles<Result>(
  { path, credentials, paths = [], partition }: ListRequest,
  operation: Operation,
  use: (files: FileReader, items: Item[], problems: FileProblem[], volumePath: string) => Promise<Result>,
): Promise<Result> {
  await using volume = await openVolume(path, credentials, { intent: 'read-files' }, operation);
  return await withVolumeFiles(volume, partition, async (files) => {
    const scanner = new Scanner(files, new Pace(operation, 'listing'));
    const items = await select(scanner, files.root, '', paths.length > 0 ? paths.map(namesIn) : [[]]);
    return use(files, items, scanner.problems, volume.host.path);
  });
}

/**
 * Lists a volume's files and folders, sorted by path, and what could not be listed. It never writes. Throws
 * 'not-in-volume' and the errors of `openVolume` and `openFiles`.
 */
export function listFiles(request: ListRequest, operation: Operation = {}): Promise<FileList> {
  return withChosenFiles(request, operation, async (_files, items, problems) => {
    const files = Array.from(walk(items), ({ item: { kind, size, modified, target }, path }) => ({
      path,
      kind,
      size: kind === 'file' ? size : 0,
      modified,
      target,
    }));
    return { files: files.sort((one, other) => (one.path < other.path ? -1 : 1)), problems };
  });
}

/**
 * Whether a link at this depth is sure to stay in the tree. Its target may only climb first and then descend, since a
 * `..` behind another link would climb from wherever that one leads.
 */
function staysInside(target: string, depth: number): boolean {
  const names = target.split('/').filter((name) => name !== '' && name !== '.');
  const climbs = names.lastIndexOf('..') + 1;
  return !target.startsWith('/') && climbs <= depth && names.slice(0, climbs).every((name) => name === '..');
}

/** FAT and NTFS count a name's length in characters, and Linux in bytes. */
function shortened(name: string): string {
  const ending = `~${createHash('sha256').update(name).digest('hex').slice(0, 8)}${extname(name).slice(0, 16)}`;
  const characters = [...name];
  while (Buffer.byteLength(characters.join('') + ending) > MAX_NAME_BYTES) characters.pop();
  return characters.join('') + ending;
}

/** A free name for the rest of a damaged file. An earlier try may have saved other parts of it, so that one stays. */
function nameForSalvage({ folder, name }: Place): string {
  for (let number = 1; ; number++) {
    const whole = number === 1 ? `${name}.damaged` : `${name} (${number}).damaged`;
    const fitted = unescapeBytes(whole).length > MAX_NAME_BYTES ? shortened(whole) : whole;
    if (!hostEntry(hostPathOf(folder), fitted)) return fitted;
  }
}

/** Leaves out the links that lead outside, and shortens the names that are too long. */
function adapt(items: CopiedItem[], path: string, request: ExtractRequest, problems: FileProblem[]): CopiedItem[] {
  const depth = namesIn(path).length;
  return items.filter((item) => {
    if (item.kind === 'link' && !request.outsideLinks && !staysInside(item.target!, depth)) {
      problems.push({ path: childPath(path, item.name), kind: 'link-outside' });
      return false;
    }
    if (item.name.length > MAX_NAME_BYTES / 4 && unescapeBytes(item.name).length > MAX_NAME_BYTES) {
      item.newName = shortened(item.name);
      problems.push({ path: childPath(path, item.name), kind: 'name-shortened' });
    }
    if (item.children) item.children = adapt(item.children, childPath(path, item.name), request, problems);
    return true;
  });
}

/** What is in the way of the items in a folder of this computer. A folder is in the way only of a file or a link. */
function* obstacles(folder: string, items: CopiedItem[]): Generator<Entry> {
  for (const { name, newName = name, children } of items) {
    const existing = hostEntry(folder, newName);
    if (existing?.kind === 'folder' && children) yield* obstacles(hostPathOf(existing), children);
    else if (existing) yield existing;
  }
}

/** The paths that may be replaced. Throws 'extract-conflict', or 'file-protected' for the volume and its keyfiles. */
function replaceableIn(root: Entry, items: CopiedItem[], request: ExtractRequest, kept: string[]): Set<string> {
  const inTheWay = [...obstacles(hostPathOf(root), items)];
  const shown = (entry: Entry): string => resolve(hostPathOf(entry));
  if (inTheWay.length > 0 && !request.overwrite) {
    throw new CofferError('extract-conflict', { files: listPaths(inTheWay.map(shown)) });
  }
  const replaceable = inTheWay.filter(({ kind }) => kind !== 'folder');
  const needed = replaceable.find((entry) => isAmong(shown(entry), kept));
  if (needed) throw new CofferError('file-protected', { path: shown(needed) });
  return new Set(replaceable.map(hostPathOf));
}

/**
 * Copies files out of a volume into a folder, which is made if need be. It never writes to the volume. What cannot be
 * read is not thrown but returned in `problems`. Throws 'extract-conflict' before it writes anything,
 * 'in-keyfile-folder', and the errors of `listFiles` and `fileError`.
 */
export function extractFiles(request: ExtractRequest, operation: Operation = {}): Promise<Extraction> {
  const folder = resolve(request.folder);
  const keyfiles = [...(request.credentials.keyfiles ?? []), ...(operation.defaultKeyfiles?.() ?? [])];
  if (isAmong(folder, keyfiles)) return Promise.reject(new CofferError('in-keyfile-folder', { path: folder }));
  return withChosenFiles(request, operation, (files, chosen, problems, volumePath) =>
    withFileErrors(folder, async () => {
      const items = adapt(chosen, '', request, problems);
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const { root } = new HostReader(realpathSync(folder));
      const writer = new HostWriter(replaceableIn(root, items, request, [volumePath, ...keyfiles]));
      const pace = new Pace(operation, 'copying-files', workFor(items));
      await new Copier(files, writer, { pace, problems, nameForSalvage }).copyInto(root, items, '');
      // Whoever has extracted the files may delete the volume next.
      operation.onProgress?.({ phase: 'flushing' });
      await runProgram('sync', ['--file-system', folder]);
      return { ...totalsOf(copiedOf(items)), problems };
    }),
  );
}
