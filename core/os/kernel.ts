// What the running kernel has, and what it has mounted.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { release } from 'node:os';

/** Reads a file of /proc or /sys. Such files come and go, so one that cannot be read counts as empty. */
export function readKernelFile(path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return '';
  }
}

/** The names in a folder such as one of /proc or /sys. Empty if it cannot be read. */
export function listKernelFolder(path: string): string[] {
  try {
    return readdirSync(path);
  } catch {
    return [];
  }
}

const hasModule = (name: string): boolean =>
  readKernelFile(`/lib/modules/${release()}/modules.dep`).includes(`/${name}.ko`);

/** Whether the kernel has this filesystem driver, loaded or as a module. */
export function kernelHasFilesystem(driver: string): boolean {
  const loaded = readKernelFile('/proc/filesystems').split(/\s+/);
  return loaded.includes(driver) || hasModule(driver.startsWith('ext') ? 'ext4' : driver);
}

/** Whether the kernel offers loop devices. */
export const kernelHasLoop = (): boolean => existsSync('/dev/loop-control');
/** Whether the kernel has the nbd driver, loaded or as a module. */
export const kernelHasNbd = (): boolean => existsSync('/sys/module/nbd') || hasModule('nbd');
/** The kernel's random ID, which changes with every start of the machine. */
export const bootId = (): string => readKernelFile('/proc/sys/kernel/random/boot_id');

/** Whether every thread of a process has ended, so that its files are closed. */
export function processHasEnded(pid: number | undefined): boolean {
  const status = readKernelFile(`/proc/${pid}/status`);
  return status === '' || (/^State:\tZ/m.test(status) && /^Threads:\t1$/m.test(status));
}

export interface MountEntry {
  /** major:minor */
  number: string;
  point: string;
  type: string;
  source: string;
  options: string[];
}

/** Decodes the octal escapes in a path from the kernel's tables, such as \040 for a space. */
export const unescapeKernelPath = (field: string): string =>
  field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));

/** The mounts that this process sees. */
export function mountTable(): MountEntry[] {
  return readKernelFile('/proc/self/mountinfo')
    .split('\n')
    .map((line) => {
      const fields = line.split(' ').map(unescapeKernelPath);
      const dash = fields.indexOf('-');
      return {
        number: fields[2],
        point: fields[4],
        type: fields[dash + 1],
        source: fields[dash + 2],
        options: fields[5]?.split(',') ?? [],
      };
    });
}

/** Whether something is mounted at exactly this path. It does not touch the mount. */
export const isMountPoint = (path: string): boolean => mountTable().some(({ point }) => point === path);

/** Whether `path` is `folder` or lies below it, judging by the text alone. */
export const isWithin = (path: string, folder: string): boolean => path === folder || path.startsWith(`${folder}/`);

/** Turns the device number that stat gives into major:minor. */
export function deviceNumber(rdev: bigint): string {
  const major = ((rdev >> 8n) & 0xfffn) | ((rdev >> 32n) & ~0xfffn);
  return `${major}:${(rdev & 0xffn) | ((rdev >> 12n) & 0xffffff00n)}`;
}

/**
 * Whether the file backs a loop device. A loop device takes no lock, so nothing else shows that an image is mounted.
 */
export const backsLoopDevice = (realPath: string): boolean =>
  listKernelFolder('/sys/block').some((name) => readKernelFile(`/sys/block/${name}/loop/backing_file`) === realPath);

/** Whether a path names `device` itself or one of its partitions. */
export const isPartOfDevice = (path: string, device: string): boolean =>
  path.startsWith(device) && /^(p\d+)?$/.test(path.slice(device.length));
