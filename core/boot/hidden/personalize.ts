// Turning a mounted copy of the original into a system that needs nothing outside its volume.
import { randomBytes, randomUUID } from 'node:crypto';
import { closeSync, copyFileSync, existsSync, lstatSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { rmSync, statfsSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { reserveSpace } from '../../../native/addon/files';
import { MIB } from '../../filesystem/bytes';
import { roundDown } from '../../format/layout';
import { listKernelFolder } from '../../os/kernel';
import { replaceFile } from '../files';
import { RESUME_SETTINGS } from '../loader';
import { HEADERS_FILE, RECORD_FILE, RESCUE_NOTE, UNFINISHED_FILE, type SystemRecord } from '../record';
import { firstPage } from '../swap';
import { ESP } from '../uses';
import { NOTE_FILE, type HiddenNote } from './state';

const SWAP_FILE = '/coffer-swap';
const COMMAND = 'create-hidden-system';

/** /boot, the ESP and swap partitions go. Other partitions stay, read-only, and may be missing. */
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

/** Logs and shell histories, which would tell anyone who has the decoy's password. */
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

/** Without GRUB's folder, a kernel's package leaves the loader alone. */
function copyKernels(boot: string, into: string): void {
  for (const name of readdirSync(into)) rmSync(join(into, name), { recursive: true });
  for (const entry of readdirSync(boot, { withFileTypes: true })) {
    if (entry.isFile() && entry.name !== HEADERS_FILE) copyFileSync(join(boot, entry.name), join(into, entry.name));
  }
}

/** False if there is no call or no room for one. */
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

export interface Personality {
  /** The hidden system's own. */
  record: SystemRecord;
  note: Omit<HiddenNote, 'traces'>;
  swapBytes: number;
}

/** `top` is the clone, and `boot` the original's /boot. */
export async function personalize(top: string, boot: string, { record, note, swapBytes }: Personality): Promise<void> {
  const put = (path: string, text: string): void => replaceFile(join(top, path), text);
  put(NOTE_FILE, JSON.stringify({ ...note, traces: findTraces(top) }));
  put(RECORD_FILE, `${JSON.stringify(record, undefined, 2)}\n`);
  for (const path of [RESCUE_NOTE, UNFINISHED_FILE, '/var/lib/systemd/random-seed'])
    rmSync(join(top, path), { force: true });
  const machineId = `${randomBytes(16).toString('hex')}\n`;
  for (const path of ['/etc/machine-id', '/var/lib/dbus/machine-id']) {
    if (lstatSync(join(top, path), { throwIfNoEntry: false })?.isFile()) put(path, machineId);
  }
  if (existsSync(join(top, RESUME_SETTINGS, '..'))) put(RESUME_SETTINGS, 'RESUME=none\n');
  copyKernels(boot, join(top, 'boot'));
  const fstab = readFileSync(join(top, 'etc/fstab'), 'utf8');
  put('/etc/fstab', hiddenFstab(fstab, `/dev/mapper/${record.volumes[0].name}`, await makeSwapFile(top, swapBytes)));
}
