// Finding, through /proc, the programs that have a file, a device or a mounted folder in use.
import { constants, readlinkSync } from 'node:fs';
import { isWithin, listKernelFolder, readKernelFile } from './kernel';

const OUR_OWN = ['coffer-server', 'coffer-guard'];

function linkTarget(path: string): string {
  try {
    return readlinkSync(path);
  } catch {
    return '';
  }
}

function pathsHeldBy(pid: string): string[] {
  const links = ['cwd', 'root', 'exe', ...listKernelFolder(`/proc/${pid}/fd`).map((fd) => `fd/${fd}`)];
  const mapped = readKernelFile(`/proc/${pid}/maps`).match(/\/.*$/gm) ?? [];
  return [...links.map((link) => linkTarget(`/proc/${pid}/${link}`)), ...mapped];
}

const processes = (): string[] => listKernelFolder('/proc').filter((pid) => /^\d+$/.test(pid));

/**
 * Lists, as "name (pid)", the programs that `counts` accepts and that have something open in `places`. Only /proc is
 * read, never the places themselves.
 */
function holdersOf(places: string[], counts: (name: string, pid: number) => boolean): string[] {
  return processes().flatMap((pid) => {
    const name = readKernelFile(`/proc/${pid}/comm`);
    const holds =
      counts(name, Number(pid)) && pathsHeldBy(pid).some((path) => places.some((place) => isWithin(path, place)));
    return holds ? [`${name} (${pid})`] : [];
  });
}

/** The programs, as "name (pid)", that have something open in `places`, apart from those that serve a volume. */
export const findHolders = (places: string[]): string[] => holdersOf(places, (name) => !OUR_OWN.includes(name));

/** Names the other programs that have this file open, as far as /proc shows them to this user. */
export const findOtherOpeners = (realPath: string): string[] => holdersOf([realPath], (_, pid) => pid !== process.pid);

function hasOpenForWriting(pid: string, realPath: string): boolean {
  return listKernelFolder(`/proc/${pid}/fd`).some((fd) => {
    if (linkTarget(`/proc/${pid}/fd/${fd}`) !== realPath) return false;
    const flags = /^flags:\s*(\d+)/m.exec(readKernelFile(`/proc/${pid}/fdinfo/${fd}`))?.[1] ?? '0';
    return (parseInt(flags, 8) & (constants.O_WRONLY | constants.O_RDWR)) !== 0;
  });
}

/** The other programs, as "name (pid)", that have this file or device open for writing. */
export function findOtherWriters(realPath: string): string[] {
  return processes()
    .filter((pid) => Number(pid) !== process.pid && hasOpenForWriting(pid, realPath))
    .map((pid) => `${readKernelFile(`/proc/${pid}/comm`)} (${pid})`);
}

/**
 * The files under `directory` that some program has mapped as shared memory, and so may change without a write call.
 */
export function findMappedFiles(directory: string): string[] {
  const paths = processes().flatMap((pid) =>
    [...readKernelFile(`/proc/${pid}/maps`).matchAll(/^\S+ ...s [^/\n]*(\/.*)$/gm)].map(([, path]) =>
      path.replaceAll('\\012', '\n'),
    ),
  );
  return [...new Set(paths)].filter((path) => isWithin(path, directory));
}
