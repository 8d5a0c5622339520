// Looks for what tells a switched-off machine from its twins, given their decoys' passwords.
import { isUtf8 } from 'node:buffer';
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { peekAt } from '../../../core/volume/host';
import { withUnlocked } from '../../../core/volume/unlock';
import { blockDeviceOf, withDisk } from '../../../core/volume/disk';
import { wholeDataArea } from '../../../core/volume/extent';
import { onHost } from '../rig/system-tree';
import { shapeLearnedFrom, telltales, type Observations } from './twins';

const BLOCK = 4096;
/** Shorter runs of such characters turn up by chance in random bytes. */
const TEXT_IN_BINARY = /[A-Za-z][\w ./-]{7,}/g;
/**
 * The one exception that is not learned from the twins: lines that are logged only if the emulator has kept the machine
 * waiting, if a unit has run for over a second, or if journald wins a race at shutdown. Two twins may agree in them by
 * chance.
 */
const CHANCE_EVENT =
  /kernel: (APIC (calibration|delta)|tsc|TSC|hrtimer|clocksource|sched_clock)|: Consumed |journald.*SIGTERM/;

export interface ExaminedDisk {
  disk: string;
  /** Where the ESP, /boot, root and the spare partition lie. */
  extents: Record<string, [start: number, bytes: number]>;
  passwords: Record<string, string>;
}

/** Yields the 4 KiB blocks of a range of a file. Each is valid only until the next is asked for. */
export function* blocksOf(path: string, start = 0, end = fs.statSync(path).size): Generator<Buffer> {
  const fd = fs.openSync(path, 'r');
  const buffer = Buffer.alloc(1024 * BLOCK);
  try {
    for (let at = start; at < end; at += buffer.length) {
      const length = fs.readSync(fd, buffer, 0, Math.min(buffer.length, end - at), at);
      for (let within = 0; within < length; within += BLOCK) {
        yield buffer.subarray(within, Math.min(within + BLOCK, length));
      }
    }
  } finally {
    fs.closeSync(fd);
  }
}

/** Whether a 4 KiB block looks random: no byte value is much more frequent than the others. */
export function isNoise(block: Buffer): boolean {
  const counts = new Uint16Array(256);
  for (let at = 0; at < block.length; at++) counts[block[at]]++;
  return counts.every((count) => count < 60);
}

async function decrypt(path: string, password: string): Promise<void> {
  const fd = fs.openSync(`${path}.plain`, 'w');
  await peekAt(path, {}, (host) =>
    withUnlocked(host, { password: Buffer.from(password), pim: 1, kdf: 'sha512' }, {}, {}, (opened) =>
      withDisk(host, opened, { ...wholeDataArea(opened, host), readOnly: true }, (disk) => {
        const device = blockDeviceOf(disk);
        const buffer = Buffer.alloc(1024 * BLOCK);
        for (let at = 0; at < device.size; at += buffer.length) {
          device.read(buffer.subarray(0, device.size - at), at);
          fs.writeSync(fd, buffer.subarray(0, device.size - at));
        }
      }),
    ),
  );
  fs.closeSync(fd);
  fs.renameSync(`${path}.plain`, path);
}

/** Leaves the images esp, boot, root and spare in `folder`, decrypted. */
export async function extractPartitions({ disk, extents, passwords }: ExaminedDisk, folder: string): Promise<void> {
  fs.mkdirSync(folder);
  for (const [name, [start, bytes]] of Object.entries(extents)) {
    const range = [`skip=${start}`, `count=${bytes}`, 'iflag=skip_bytes,count_bytes'];
    await onHost('dd', `if=${disk}`, `of=${join(folder, name)}`, 'bs=1M', ...range);
    if (passwords[name]) await decrypt(join(folder, name), passwords[name]);
  }
}

/** Extracts every file into `files`, with each initramfs unpacked and the journal as text. */
async function unpack(folder: string): Promise<void> {
  const script = `cd "$0"; rm -rf files; mkdir files; debugfs -R 'rdump / files' root; debugfs -R 'rdump / files/boot' boot
    mcopy -s -m -i esp ::EFI files/boot/efi/; cd files
    find . -mindepth 1 -type l -printf '%P -> %l\\n' -o -printf '%P %y %m %U:%G changed %Ts read %As\\n' >../listing
    mount -t proc proc proc; touch dev/null; mount --bind /dev/null dev/null
    for image in boot/initrd.img-* boot/coffer/initrd.img; do
      [ -e $image ] || continue
      chroot . unmkinitramfs $image $image.unpacked; rm $image
      find $image.unpacked -printf '%p %y %m %l\\n' >>../listing
    done
    chroot . journalctl -D /var/log/journal --no-hostname --output=short-unix >../journal; rm -r var/log/journal`;
  await onHost('unshare', '--mount', 'sh', '-ec', script, folder);
}

const inBoth = (one: Iterable<string>, other: Set<string>) => new Set([...one].filter((each) => other.has(each)));

const linesIn = (path: string): string[] => fs.readFileSync(path, 'latin1').split('\n');

/** The checksum differs whenever anything does. The lines then show whether the twins differ in the same way. */
function linesOfFile(path: string): string[] {
  const bytes = fs.readFileSync(path);
  const text = bytes.toString('latin1');
  const lines = bytes.includes(0) || !isUtf8(bytes) ? (text.match(TEXT_IN_BINARY) ?? []) : text.split('\n');
  return [`checksum ${hash('sha1', bytes)}`, ...lines];
}

/** Returns the paths of the files by the shape of their names, since a name may hold an identifier. */
async function filesOf(folders: string[]): Promise<Map<string, string>[]> {
  const list = async (folder: string) =>
    (await onHost('find', join(folder, 'files'), '-type', 'f', '-printf', '%P\n')).trim().split('\n');
  const names = await Promise.all(folders.map(list));
  const shapeOf = shapeLearnedFrom(names[1], names[2]);
  const shared = inBoth(names[1], new Set(names[2]));
  const keyOf = (name: string): string => (shared.has(name) ? name : shapeOf(name));
  return folders.map((folder, at) => new Map(names[at].map((name) => [keyOf(name), join(folder, 'files', name)])));
}

/** What each filesystem calls free, and the whole of the ESP. */
async function freeExtents(folder: string): Promise<[string, number?, number?][]> {
  const extents: [string, number?, number?][] = [[join(folder, 'esp')]];
  for (const image of ['boot', 'root'].map((name) => join(folder, name))) {
    for (const [, list] of (await onHost('dumpe2fs', image)).matchAll(/^ {2}Free blocks: (.+)/gm)) {
      for (const [first, last = first] of list.split(', ').map((range) => range.split('-').map(Number))) {
        extents.push([image, first * BLOCK, (last + 1) * BLOCK]);
      }
    }
  }
  return extents;
}

/** Returns the checksums of a machine's blocks. */
function checksumsOf(folder: string): Set<string> {
  const found = new Set<string>();
  for (const name of ['esp', 'boot', 'root']) {
    for (const block of blocksOf(join(folder, name))) found.add(hash('sha1', block));
  }
  return found;
}

/** Returns the text in those free blocks that are neither noise nor among the `known` checksums. */
async function textInFreeSpace(folder: string, known: Set<string>): Promise<string[]> {
  const lines = new Set<string>();
  for (const extent of await freeExtents(folder)) {
    for (const block of blocksOf(...extent)) {
      if (known.has(hash('sha1', block)) || isNoise(block)) continue;
      for (const line of block.toString('latin1').match(TEXT_IN_BINARY) ?? []) lines.add(line);
    }
  }
  return [...lines];
}

async function observe(folder: string, knownBlocks: Set<string>): Promise<Observations> {
  const superblock = async (name: string) =>
    (await onHost('dumpe2fs', '-h', join(folder, name))).match(/^(Mount count|Last mounted on|Filesystem \w+):.*/gm)!;
  const journal = linesIn(join(folder, 'journal'));
  return new Map([
    ['files', linesIn(join(folder, 'listing'))],
    ['journal', journal.filter((line) => !CHANCE_EVENT.test(line))],
    ['starts', [String(journal.filter((line) => line.includes('Linux version')).length)]],
    ['superblock of /boot', await superblock('boot')],
    ['superblock of root', await superblock('root')],
    ['free space', await textInFreeSpace(folder, knownBlocks)],
  ]);
}

/**
 * Lists what tells the `suspect` from its two `twins`. Each is a folder of `extractPartitions`. It compares the names,
 * owners, times and contents of files, the journal, the superblocks and the text in free space.
 */
export async function differences(suspect: string, twins: string[]): Promise<string[]> {
  const folders = [suspect, ...twins];
  for (const folder of folders) await unpack(folder);
  const knownBlocks = inBoth(checksumsOf(twins[0]), checksumsOf(twins[1]));
  const machines = await Promise.all(folders.map((folder) => observe(folder, knownBlocks)));
  const files = await filesOf(folders);
  for (const name of files[0].keys()) {
    const paths = files.map((each) => each.get(name));
    // The listing shows a file that not every machine has.
    if (paths.includes(undefined) || fs.readFileSync(paths[0]).equals(fs.readFileSync(paths[1]))) continue;
    machines.forEach((machine, at) => machine.set(name, linesOfFile(paths[at])));
  }
  return telltales(machines[0], machines[1], machines[2]);
}

/** Returns the live variables of an OVMF store, in hexadecimal by name. */
export function firmwareVariables(path: string): Record<string, string> {
  const store = fs.readFileSync(path);
  const variables = {};
  const HEAD = 60;
  const ADDED = 0x3f;
  for (let at = 100; store.readUInt16LE(at) === 0x55aa;) {
    const data = at + HEAD + store.readUInt32LE(at + 36);
    const end = data + store.readUInt32LE(at + 40);
    if (store[at + 2] === ADDED) {
      variables[store.toString('utf16le', at + HEAD, data - 2)] = store.toString('hex', data, end);
    }
    at = end + (-end & 3);
  }
  return variables;
}
