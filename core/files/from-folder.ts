// Making a volume that holds a copy of a folder.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { CofferError, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import { FILESYSTEMS, type FilesystemName } from '../filesystem/kinds';
import { isWithin } from '../os/kernel';
import { createVolume, type CreateRequest } from '../volume/create';
import { inspectLocation } from '../volume/location';
import {
  chooseFilesystem,
  misfitsIn,
  shapeFor,
  WRITABLE_FILESYSTEMS,
  type VolumeShape,
  type WritableFilesystem,
} from './fit';
import { HostReader } from './host/reader';
import { Pace } from './pacing';
import { listPaths, losesData, ProblemsError, type FileProblem } from './problems';
import { Scanner, totalsOf, type Item, type Totals } from './scan';
import { fillNewVolume } from './volume-files';

export interface FolderRequest extends Omit<CreateRequest, 'filesystem'> {
  folder: string;
  /** When this or `size` is absent, Coffer chooses one that holds the folder. */
  filesystem?: FilesystemName;
}

/** What a folder holds, and the volume that it takes. */
export interface FolderSummary extends Totals {
  filesystem: WritableFilesystem;
  size: number;
  /** What is left out because it holds no data. */
  problems: FileProblem[];
}

interface Survey {
  source: HostReader;
  items: Item[];
  shape: VolumeShape;
  summary: FolderSummary;
}

function refuseUnreadable(folder: string, problems: FileProblem[]): void {
  const losses = problems.filter(losesData);
  if (losses.length === 0) return;
  const files = listPaths(losses.map(({ path }) => path || '.'));
  throw new ProblemsError('folder-unreadable', { path: folder, files }, losses);
}

function requireWritable(filesystem: FilesystemName): WritableFilesystem {
  const writable = WRITABLE_FILESYSTEMS.find((name) => name === filesystem);
  if (!writable) throw new CofferError('files-unsupported', { filesystem: FILESYSTEMS[filesystem] });
  return writable;
}

function realFolder(folder: string): Promise<string> {
  return withFileErrors(folder, () => {
    if (!statSync(folder).isDirectory()) throw new CofferError('not-a-folder', { path: folder });
    return realpathSync(folder);
  });
}

async function surveyFolder(folder: string, wanted: FilesystemName | undefined, operation: Operation): Promise<Survey> {
  const named = wanted && requireWritable(wanted);
  const source = await withFileErrors(folder, () => new HostReader(folder));
  const scanner = new Scanner(source, new Pace(operation, 'listing'));
  const items = await scanner.all();
  refuseUnreadable(folder, scanner.problems);
  const filesystem = named ?? chooseFilesystem(items);
  const misfits = misfitsIn(filesystem, items);
  if (misfits.length > 0) {
    const details = { filesystem: FILESYSTEMS[filesystem], files: listPaths(misfits.map(({ path }) => path || '.')) };
    throw new ProblemsError('folder-does-not-fit', details, misfits);
  }
  const shape = shapeFor(filesystem, items);
  const summary = { ...totalsOf(items), filesystem, size: shape.size, problems: scanner.problems };
  return { source, items, shape, summary };
}

/**
 * Says what volume a folder would take. It writes nothing. Throws 'not-a-folder', 'folder-unreadable',
 * 'folder-does-not-fit', 'files-unsupported' and the errors of `fileError`.
 */
export async function examineFolder(
  { folder, filesystem }: Pick<FolderRequest, 'folder' | 'filesystem'>,
  operation: Operation = {},
): Promise<FolderSummary> {
  return (await surveyFolder(await realFolder(folder), filesystem, operation)).summary;
}

/** Whoever encrypts a folder means to delete it afterwards, and must not delete the volume or its key with it. */
function refuseInsideFolder(folder: string, paths: string[]): void {
  for (const path of paths.map((each) => resolve(each)).filter((each) => existsSync(dirname(each)))) {
    const named = join(realpathSync(dirname(path)), basename(path));
    const places = existsSync(path) ? [named, realpathSync(path)] : [named];
    if (places.some((place) => isWithin(place, folder))) throw new CofferError('inside-folder', { path, folder });
  }
}

/** Throws 'inside-folder' if a volume at `path` would lie in the folder that it is to hold. */
export async function checkFolderPlace({ path, folder }: Pick<FolderRequest, 'path' | 'folder'>): Promise<void> {
  refuseInsideFolder(await realFolder(folder), [path]);
}

/** The size for a new container of this shape. On a disk that is nearly full, it gets less room to grow. */
export function sizeAt(path: string, { size, leastSize }: VolumeShape): number {
  return Math.max(Math.min(size, inspectLocation(path).maxSize), leastSize);
}

function chooseSize({ path, size, hidden }: FolderRequest, { shape, summary }: Survey): CreateRequest['size'] {
  if (hidden) return size ?? shape.size;
  const { device } = inspectLocation(path);
  const given = device?.size ?? size;
  // A device is erased before anything is copied, so it has to be sure to hold the folder.
  if (typeof given === 'number' && given < (device ? shape.leastSize : summary.bytes)) {
    throw new CofferError('size-too-small', { size: given, minimum: shape.leastSize });
  }
  return given ?? sizeAt(path, shape);
}

/**
 * Creates a volume with a copy of a folder in it, and reads every file back. The folder is only read. Unless all of it
 * is in the volume, no container is left. Throws 'inside-folder' and the errors of `examineFolder`, `createVolume` and
 * `fillNewVolume`.
 */
export async function createFromFolder(request: FolderRequest, operation: Operation = {}): Promise<FolderSummary> {
  const folder = await realFolder(request.folder);
  refuseInsideFolder(folder, [request.path, ...(request.credentials.keyfiles ?? [])]);
  const survey = await surveyFolder(folder, request.filesystem, operation);
  const { source, items, shape, summary } = survey;
  const { filesystem, problems } = summary;
  const { clusterBytes = shape.clusterBytes } = request;
  const size = chooseSize(request, survey);
  const volume = await createVolume(
    { ...request, filesystem, size, clusterBytes, fileCount: shape.fileCount },
    operation,
    {
      async populate(disk, host) {
        await fillNewVolume(disk, host, { source, items, problems }, operation);
        refuseUnreadable(folder, problems);
      },
    },
  );
  return { ...summary, ...totalsOf(items), size: typeof size === 'number' ? size : volume.size };
}
