import { readlinkSync } from 'node:fs';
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

/** The programs, as "name (pid)", that have something open in `places`. It never touches the places themselves. */
export function findHolders(places: string[]): string[] {
  return listKernelFolder('/proc')
    .filter((pid) => /^\d+$/.test(pid))
    .flatMap((pid) => {
      const name = readKernelFile(`/proc/${pid}/comm`);
      if (OUR_OWN.includes(name)) return [];
      const holds = pathsHeldBy(pid).some((path) => places.some((place) => isWithin(path, place)));
      return holds ? [`${name} (${pid})`] : [];
    });
}
