// Looks for what tells two switched-off machines apart, given their decoys' passwords.
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { peekAt } from '../../../core/volume/host';
import { withUnlocked } from '../../../core/volume/unlock';
import { blockDeviceOf, withDisk } from '../../../core/volume/disk';
import { wholeDataArea } from '../../../core/volume/extent';
import { onHost } from '../rig/system-tree';

const BLOCK = 4096;
const IDENTIFIER = /[0-9a-f]{8}[-0-9a-f]{8,}|(?<=tmpkbd\.)\w{6}/g;
/** Words of five letters or more. Shorter ones turn up by chance in hashes. */
const WORD = /[a-z][a-z-]{4,}/g;
/** The files that hold times and random bytes. */
const VOLATILE = /^journal$|random-seed$|wtmp/;
/** Lines of the journal that depend on timing alone. */
const TIMING =
  /hrtimer|tsc:|Received SIGTERM|clocksource|took|Consumed|Startup finished|too long|jitter|[Tt]ime jump|suppressed|crng/;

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

/** Extracts every file, with each initramfs unpacked and the journal as text. Returns the paths by name. */
async function unpack(folder: string): Promise<Map<string, string>> {
  const script = `cd "$0"; rm -rf files; mkdir files; debugfs -R 'rdump / files' root; debugfs -R 'rdump / files/boot' boot
    mcopy -s -i esp ::EFI files/boot/efi/; cd files; mount -t proc proc proc; touch dev/null; mount --bind /dev/null dev/null
    for image in boot/initrd.img-* boot/coffer/initrd.img; do chroot . unmkinitramfs $image $image.unpacked; rm $image; done
    chroot . journalctl -D /var/log/journal --no-hostname >journal; rm -r var/log/journal`;
  await onHost('unshare', '--mount', 'sh', '-ec', script, folder);
  const top = join(folder, 'files');
  const names = (await onHost('find', top, '-mindepth', '1', '-printf', '%P\\n')).trim().split('\n');
  return new Map(names.map((name) => [name.replace(IDENTIFIER, 'ID'), join(top, name)]));
}

function contentsOf(path: string): Buffer {
  const status = fs.lstatSync(path);
  return status.isFile() ? fs.readFileSync(path) : Buffer.from(status.isSymbolicLink() ? fs.readlinkSync(path) : '');
}

const textOf = (bytes: Buffer): string => bytes.toString('latin1').replace(IDENTIFIER, ' ');

function wordsOf(bytes: Buffer): string[] {
  const lines = textOf(bytes).split('\n');
  return lines.filter((line) => !TIMING.test(line)).flatMap((line) => line.match(WORD) ?? []);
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

function hashesOf(folder: string): Set<string> {
  const hashes = new Set<string>();
  for (const name of ['esp', 'boot', 'root']) {
    for (const block of blocksOf(join(folder, name))) hashes.add(hash('sha1', block));
  }
  return hashes;
}

/** Returns the words in free blocks that are neither noise nor anywhere on the other machine. */
async function wordsInFreeSpace(folder: string, other: string): Promise<Set<string>> {
  const known = hashesOf(other);
  const words = new Set<string>();
  for (const extent of await freeExtents(folder)) {
    for (const block of blocksOf(...extent)) {
      if (!known.has(hash('sha1', block)) && !isNoise(block)) wordsOf(block).forEach((word) => words.add(word));
    }
  }
  return words;
}

/** How often each filesystem has been mounted, and the system started. */
async function countsOf(folder: string): Promise<Set<string>> {
  const mounts = async (name) =>
    `${name} ${/Mount count: +\d+/.exec(await onHost('dumpe2fs', '-h', join(folder, name)))![0]}`;
  const starts = fs.readFileSync(join(folder, 'files/journal'), 'utf8').match(/Linux version/g)!.length;
  return new Set([await mounts('boot'), await mounts('root'), `${starts} starts`]);
}

const onlyInOne = (one: Set<string>, other: Set<string>): string[] => [
  ...[...one].filter((each) => !other.has(each)).map((each) => `+${each}`),
  ...[...other].filter((each) => !one.has(each)).map((each) => `-${each}`),
];

/**
 * Lists the differences between two folders of `extractPartitions`. Files are compared byte for byte, apart from
 * identifiers. The journal and free space are compared by their words.
 */
export async function differences(one: string, other: string): Promise<string[]> {
  const ours = await unpack(one);
  const theirs = await unpack(other);
  const found = onlyInOne(new Set(ours.keys()), new Set(theirs.keys()));
  for (const [name, path] of ours) {
    const pair = theirs.has(name) ? [path, theirs.get(name)!].map(contentsOf) : [];
    if (pair.length === 0 || pair[0].equals(pair[1])) continue;
    if (!VOLATILE.test(name) && textOf(pair[0]) !== textOf(pair[1])) found.push(`${name}: other bytes`);
    if (name === 'journal') {
      found.push(...onlyInOne(new Set(wordsOf(pair[0])), new Set(wordsOf(pair[1]))).map((word) => `${name}: ${word}`));
    }
  }
  found.push(...onlyInOne(await countsOf(one), await countsOf(other)));
  // How much of the folders in which an initramfs was put together has reached the disk is a matter of timing.
  const scratch = [...ours.keys()].filter((name) => name.includes('.unpacked/')).join();
  const free = onlyInOne(await wordsInFreeSpace(one, other), await wordsInFreeSpace(other, one)).filter(
    (word) => !scratch.includes(word.slice(1)),
  );
  return [...found, ...free.map((word) => `free space: ${word}`)];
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
