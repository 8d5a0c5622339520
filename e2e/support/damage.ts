// Ways to harm a filesystem. Each takes the path of a plain image or of a volume's raw device, with nothing mounted on
// it. They use the system's tools and the formats' own numbers, so that they do not share a mistake with Coffer.
import fs from 'node:fs';
import { runPeer } from '../../core/filesystem/testing/peers';

export type Family = 'fat' | 'exfat' | 'ext' | 'ntfs';

/** Reads bytes of a file or device. */
export function readAt(path: string, offset: number, length: number): Buffer {
  const fd = fs.openSync(path, 'r');
  try {
    const bytes = Buffer.alloc(length);
    fs.readSync(fd, bytes, 0, length, offset);
    return bytes;
  } finally {
    fs.closeSync(fd);
  }
}

/** Writes bytes into a file or device, and syncs them. */
export function writeAt(path: string, offset: number, bytes: Uint8Array): void {
  const fd = fs.openSync(path, 'r+');
  try {
    fs.writeSync(fd, bytes, 0, bytes.length, offset);
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/** Overwrites bytes with zeros, by default one sector. */
export function zeroAt(path: string, offset: number, length = 512): void {
  writeAt(path, offset, Buffer.alloc(length));
}

function setBits(path: string, offset: number, bits: number): void {
  writeAt(path, offset, Buffer.of(readAt(path, offset, 1)[0] | bits));
}

/** Tells the filesystem by its signature. Anything unknown counts as FAT. */
export function familyOf(path: string): Family {
  const head = readAt(path, 0, 2048);
  const name = head.toString('latin1', 3, 11).trim();
  if (name === 'EXFAT') return 'exfat';
  if (name === 'NTFS') return 'ntfs';
  return head.readUInt16LE(1080) === 0xef53 ? 'ext' : 'fat';
}

/** Where the parts of FAT or exFAT lie, in bytes. */
export function fatLayout(path: string): { table: number; root: number; clusterAt(cluster: number): number } {
  const boot = readAt(path, 0, 512);
  if (familyOf(path) === 'exfat') {
    const clusterAt = (cluster: number): number => (boot.readUInt32LE(88) + ((cluster - 2) << boot[109])) << boot[108];
    return { table: boot.readUInt32LE(80) << boot[108], root: clusterAt(boot.readUInt32LE(96)), clusterAt };
  }
  const sectorSize = boot.readUInt16LE(11);
  const table = boot.readUInt16LE(14) * sectorSize;
  const tablesEnd = table + boot[16] * (boot.readUInt16LE(22) || boot.readUInt32LE(36)) * sectorSize;
  const rootBytes = boot.readUInt16LE(17) * 32;
  const clusterAt = (cluster: number): number => tablesEnd + rootBytes + (cluster - 2) * boot[13] * sectorSize;
  return { table, root: rootBytes > 0 ? tablesEnd : clusterAt(boot.readUInt32LE(44)), clusterAt };
}

/** The offset of the first directory entry at the top level of FAT or exFAT that `matches`. */
export function findRootEntry(path: string, matches: (entry: Buffer) => boolean): number {
  const { root } = fatLayout(path);
  const entries = readAt(path, root, 4096);
  for (let at = 0; at < entries.length; at += 32) if (matches(entries.subarray(at, at + 32))) return root + at;
  throw new Error('no such entry');
}

/** Where exFAT's bitmap or up-case table begins. */
export function exfatSystemFile(path: string, file: 'bitmap' | 'upcase'): number {
  const entry = findRootEntry(path, ([type]) => type === (file === 'bitmap' ? 0x81 : 0x82));
  return fatLayout(path).clusterAt(readAt(path, entry + 20, 4).readUInt32LE());
}

/** Where the contents of one of NTFS's numbered files begin. */
export function ntfsFileOffset(path: string, number: number): number {
  const info = runPeer('ntfsinfo', '--force', '-v', '-i', String(number), path);
  const boot = readAt(path, 0, 512);
  return Number(/Runlist:.*\n\s*0x0\s+(0x\w+)/.exec(info)![1]) * boot[13] * boot.readUInt16LE(11);
}

/** Where a record lies in NTFS's master file table, or in its mirror. */
export function ntfsRecordOffset(path: string, number: number, copy: 'table' | 'mirror' = 'table'): number {
  const boot = readAt(path, 0, 512);
  const clusterBytes = boot[13] * boot.readUInt16LE(11);
  const recordBytes = boot[64] > 0x80 ? 2 ** (256 - boot[64]) : boot[64] * clusterBytes;
  return boot.readUInt32LE(copy === 'table' ? 48 : 56) * clusterBytes + number * recordBytes;
}

/** Runs one request of debugfs on ext, with writing allowed, and returns what it printed. */
export function debugfs(path: string, request: string): string {
  return runPeer('debugfs', '-w', '-R', request, path);
}

/** Leaves the mark of a crash, and nothing else wrong. Coffer mends this unasked. */
export function makeDirty(path: string): void {
  const family = familyOf(path);
  if (family === 'fat') setBits(path, readAt(path, 22, 2).readUInt16LE() === 0 ? 65 : 37, 1);
  if (family === 'exfat') setBits(path, 106, 2);
  if (family === 'ext') debugfs(path, 'ssv state 0');
  // Without --clear-dirty, it asks Windows for a check.
  if (family === 'ntfs') runPeer('ntfsfix', path);
}

/**
 * Does damage that Coffer does not mend unasked, and marks the filesystem so that a quick look finds it. The files
 * that were there stay whole, and can be read on a read-only mount. For ext, only the kernel's driver makes one.
 */
export function makeDamaged(path: string): void {
  const family = familyOf(path);
  makeDirty(path);
  if (family === 'ext') {
    debugfs(path, 'clri lost+found');
    debugfs(path, 'ssv state 2');
  } else if (family === 'ntfs') {
    // $Extend/$Quota, which no driver on Linux needs.
    zeroAt(path, ntfsRecordOffset(path, 24));
  } else {
    const freeEntry = findRootEntry(path, ([type]) => type === 0);
    writeAt(path, freeEntry, family === 'fat' ? strayFatEntry() : strayExfatEntry());
  }
}

/** A file named BROKEN whose first cluster does not exist. */
function strayFatEntry(): Buffer {
  const entry = Buffer.alloc(32);
  entry.write('BROKEN     \x20', 'latin1');
  entry.writeUInt16LE(1, 26);
  entry.writeUInt32LE(100_000, 28);
  return entry;
}

function strayExfatEntry(): Buffer {
  const checksum = (bytes: Iterable<number>): number =>
    [...bytes].reduce((sum, byte) => (((sum << 15) | (sum >> 1)) + byte) & 0xffff, 0);
  const name = Buffer.from('BROKEN', 'utf16le');
  const set = Buffer.alloc(96);
  set.set([0x85, 2, 0, 0, 0x20]);
  set.set([0xc0, 3, 0, name.length / 2], 32);
  set.writeUInt16LE(checksum(name), 36);
  set.writeUInt32LE(0x7fff_0000, 52);
  set.writeUInt32LE(100_000, 56);
  set.set([0xc1, 0, ...name], 64);
  set.writeUInt16LE(checksum([...set.subarray(0, 2), ...set.subarray(4)]), 2);
  return set;
}

/** Gives NTFS the hiberfil.sys of a sleeping Windows. */
export function makeHibernated(path: string): void {
  const folder = fs.mkdtempSync('/tmp/coffer-hibernation-');
  try {
    fs.writeFileSync(`${folder}/image`, Buffer.concat([Buffer.from('hibr')], 8192));
    runPeer('ntfscp', path, `${folder}/image`, 'hiberfil.sys');
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

/** Gives NTFS a log that is still open: version 2 as after a fast startup's shutdown, version 1 as after a crash. */
export function leaveNtfsLogOpen(path: string, version: 1 | 2): void {
  const size = Number(/Data size:\s+(\d+)/.exec(runPeer('ntfsinfo', '--force', '-v', '-i', '2', path))![1]);
  const page = Buffer.alloc(4096);
  page.write('RSTR');
  const words = {
    header: { 4: 30, 6: 9, 16: 4096, 20: 4096, 24: 48, 26: version === 2 ? 0 : 1, 28: version, 30: 1 },
    restartArea: { 56: 1, 58: 0xffff, 64: 67 - size.toString(2).length, 68: 224, 70: 64, 84: 48, 86: 64, 88: 1 },
    client: { 128: 0xffff, 130: 0xffff, 140: 8 },
  };
  for (const [offset, value] of Object.values(words).flatMap(Object.entries)) page.writeUInt16LE(value, Number(offset));
  page.writeUInt32LE(size, 72);
  page.write('NTFS', 144, 'utf16le');
  for (let end = 510; end < page.length; end += 512) page[end] = 1;
  writeAt(path, ntfsFileOffset(path, 2), Buffer.concat([page, page]));
}

/** Leaves NTFS as Windows does when it shuts down with fast startup on. */
export function makeFastStartup(path: string): void {
  leaveNtfsLogOpen(path, 2);
}
