// Turning a mounted copy of the original into a system that needs nothing outside its volume.
import { randomBytes, randomUUID } from 'node:crypto';
import { closeSync, copyFileSync, existsSync, lstatSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { rmSync, statfsSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { reserveSpace } from '../../../native/addon/files';
import { MIB } from '../../filesystem/bytes';
import { roundDown } from '../../format/layout';
import { listKernelFolder } from '../../os/kernel';
import { distribution } from '../distribution';
import { replaceFile } from '../files';
import { HEADERS_FILE, RESCUE_NOTE, UNFINISHED_FILE, writeRecord, type SystemRecord } from '../record';
import { firstPage } from '../swap';
import { ESP } from '../uses';
import { writeNote, type HiddenNote } from './state';

export const MACHINE_ID_FILES = ['/etc/machine-id', '/var/lib/dbus/machine-id'];
const SWAP_FILE = '/coffer-swap';
const COMMAND = 'create-hidden-system';

/**
 * Turns the original's fstab into the hidden system's. Root becomes `rootDevice`. /boot, the EFI system partition and
 * swap partitions are left out. Other partitions become read-only, and may be missing.
 */
export function hiddenFstab(fstab: string, rootDevice: string, hasSwapFile: boolean): string {
  const lines = fstab.split('\n').flatMap((line) => {
    const [source, target, type, options = 'defaults'] = line.trim().split(/\s+/);
    if (!/^(\w+=|\/dev\/)/.test(source) || !target) return line;
    const others = options.split(',').filter((option) => !/^(discard|rw)$/.test(option));
    if (target === '/') return `${rootDevice} / ${type} ${others.join() || 'defaults'} 0 1`;
    if (type === 'swap' || ['/boot', ESP].includes(target.replace(/\/$/, ''))) return [];
    return `${source} ${target} ${type} ${[...others, 'ro', 'nofail'].join()} 0 0`;
  });
  return `${lines.join('\n').trimEnd()}\n${hasSwapFile ? `${SWAP_FILE} none swap sw 0 0\n` : ''}`;
}

function filesUnder(path: string): string[] {
  const status = lstatSync(path, { throwIfNoEntry: false });
  if (status?.isDirectory()) return readdirSync(path).flatMap((name) => filesUnder(join(path, name)));
  return status?.isFile() ? [path] : [];
}

/**
 * Lists the logs and shell histories under `top` that name the command which makes a hidden system. They would reveal
 * it to anyone who has the decoy's password. The paths are relative to `top`, and start with a slash.
 */
export function findTraces(top: string): string[] {
  const homes = ['root', ...listKernelFolder(join(top, 'home')).map((name) => join('home', name))];
  const histories = homes.flatMap((home) =>
    [...listKernelFolder(join(top, home)).filter((name) => name.includes('hist')), '.local/share/fish'].map((name) =>
      join(home, name),
    ),
  );
  return ['var/log', ...histories]
    .flatMap((place) => filesUnder(join(top, place)))
    .filter((path) => lstatSync(path).size < 1024 * MIB && readFileSync(path).includes(COMMAND))
    .map((path) => path.slice(top.length));
}

/** Copies /boot's files but not its folders. Without GRUB's folder, installing a kernel leaves the loader alone. */
function copyKernels(boot: string, into: string): void {
  for (const name of readdirSync(into)) rmSync(join(into, name), { recursive: true });
  for (const entry of readdirSync(boot, { withFileTypes: true })) {
    if (entry.isFile() && entry.name !== HEADERS_FILE) copyFileSync(join(boot, entry.name), join(into, entry.name));
  }
}

/** Makes a swap file of up to half of the free space. False if none is wanted, or there is no room. */
async function makeSwapFile(top: string, wanted: number): Promise<boolean> {
  const { bavail, bsize } = statfsSync(top);
  const bytes = roundDown(Math.min(wanted, (bavail * bsize) / 2), MIB);
  if (bytes === 0) return false;
  const fd = openSync(join(top, SWAP_FILE), 'w', 0o600);
  await reserveSpace(fd, 0, bytes)
    .then(() => writeSync(fd, firstPage({ bytes, uuid: randomUUID(), label: '' })))
    .finally(() => closeSync(fd));
  return true;
}

export interface CloneSettings {
  /** The hidden system's own. */
  record: SystemRecord;
  note: Omit<HiddenNote, 'traces'>;
  swapBytes: number;
}

/**
 * Makes the clone that is mounted at `top` a system of its own: it gets its record, note, machine ID, fstab and swap
 * file, and the kernels of the original's /boot, which is mounted at `boot`. Throws the system's error.
 */
export async function personalize(
  top: string,
  boot: string,
  { record, note, swapBytes }: CloneSettings,
): Promise<void> {
  const put = (path: string, text: string): void => replaceFile(join(top, path), text);
  writeNote({ ...note, traces: findTraces(top) }, top);
  writeRecord(record, top);
  for (const path of [RESCUE_NOTE, UNFINISHED_FILE, '/var/lib/systemd/random-seed']) {
    rmSync(join(top, path), { force: true });
  }
  const machineId = `${randomBytes(16).toString('hex')}\n`;
  for (const path of MACHINE_ID_FILES) {
    if (lstatSync(join(top, path), { throwIfNoEntry: false })?.isFile()) put(path, machineId);
  }
  const { resumeSettingsFile } = distribution;
  if (existsSync(join(top, resumeSettingsFile, '..'))) put(resumeSettingsFile, 'RESUME=none\n');
  copyKernels(boot, join(top, 'boot'));
  const fstab = readFileSync(join(top, 'etc/fstab'), 'utf8');
  const hasSwapFile = await makeSwapFile(top, swapBytes);
  put('/etc/fstab', hiddenFstab(fstab, `/dev/mapper/${record.volumes[0].name}`, hasSwapFile));
}
