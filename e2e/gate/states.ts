// Every bad state of a host, a header or a filesystem.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { decryptInPlace, reencryptVolume } from '../../core';
import { runPeer } from '../../core/filesystem/testing/peers';
import { makeDamaged, makeDirty, makeFastStartup, makeHibernated, readAt, writeAt, zeroAt } from '../support/damage';
import { MIB, QUICK } from '../support/sandbox';
import { CREDENTIALS, FILESYSTEM_BYTES } from './subjects';

export interface State {
  family?: 'fat' | 'ext' | 'ntfs';
  /** Harms the plain image, before it is encrypted. */
  harm?(image: string): void;
  /** Puts the host into the state. It may return another path to use. */
  arrange?(box, path: string): unknown;
  /** Only a volume can be in this state, so operations on plain images get the volume too. */
  needsVolume?: boolean;
}

/** Runs a program that says when it has the file open, until the cell is over. */
async function holdOpen(box, script, path) {
  const child = spawn('sh', ['-c', `${script}; echo; exec sleep 600`, path]);
  box.cleanups.push(async () => {
    child.kill('SIGKILL');
    await once(child, 'exit');
  });
  await once(child.stdout, 'data');
}

function insideDisk(box, path) {
  const disk = box.image('disk', MIB);
  fs.appendFileSync(disk, fs.readFileSync(path));
  runPeer('sh', '-c', 'echo 2048,,7 | sfdisk -q "$0"', disk);
  return disk;
}

function pausedAtItsStart(rewrite) {
  return async (box, path) => {
    const pause = new AbortController();
    function onProgress({ phase }) {
      if (phase === 'converting') pause.abort();
    }
    try {
      await rewrite({ path, credentials: CREDENTIALS, force: true }, { signal: pause.signal, onProgress });
    } catch (error) {
      if (error.name !== 'AbortError') throw error;
    }
  };
}

/** The marker of docs/format.md in place of the boot sector, with the same tables waiting at the end. */
function interruptGrowth(image) {
  const length = 64 * 1024;
  const start = FILESYSTEM_BYTES - length;
  writeAt(image, start, readAt(image, 0, length));
  const marker = Buffer.concat([Buffer.from('COFFER GROWTH 1\0')], 512);
  marker.writeBigUInt64LE(BigInt(start), 16);
  marker.writeBigUInt64LE(BigInt(length), 24);
  writeAt(image, 0, marker);
}

/** A megabyte of its free space is a hole, and the disk has room for only half of that. */
function moveToFullDisk(box, path) {
  const disk = box.mountOwn('small', 'mount', '-t', 'tmpfs', '-o', 'size=8m', 'tmpfs');
  const moved = `${disk}/volume`;
  fs.copyFileSync(path, moved);
  runPeer('fallocate', '--punch-hole', `--offset=${2 * MIB}`, `--length=${1.75 * MIB}`, moved);
  const { bavail, bsize } = fs.statfsSync(disk);
  fs.writeFileSync(`${disk}/filler`, Buffer.alloc(bavail * bsize - 1.5 * MIB, 1));
  return moved;
}

const cutBy = (bytes) => (box, path) => fs.truncateSync(path, fs.statSync(path).size - bytes);

export const STATES: Record<string, State> = {
  sound: { family: 'ext' },
  'mounted by Coffer': {
    needsVolume: true,
    arrange: (box, path) => box.ok(path, ...QUICK, '--filesystem=none', '--no-admin'),
  },
  'locked by another program': { arrange: (box, path) => holdOpen(box, 'exec 3<"$0"; flock 3', path) },
  'open for writing elsewhere': { arrange: (box, path) => holdOpen(box, 'exec 3<>"$0"', path) },
  'open for reading elsewhere': { arrange: (box, path) => holdOpen(box, 'exec 3<"$0"', path) },
  'write-protected': { arrange: (box, path) => box.loop(path, '--read-only') },
  'sparse on a nearly full disk': { arrange: moveToFullDisk },
  'a disk with partitions': {
    needsVolume: true,
    arrange: (box, path) => box.loop(insideDisk(box, path), '--partscan'),
  },
  'an image of a whole disk': { needsVolume: true, arrange: insideDisk },
  'cut into its data': { needsVolume: true, arrange: cutBy(MIB) },
  'without its spare header': { needsVolume: true, arrange: cutBy(128 * 1024) },
  'without its primary header': { needsVolume: true, arrange: (box, path) => zeroAt(path, 0) },
  'half decrypted': { needsVolume: true, arrange: pausedAtItsStart(decryptInPlace) },
  'being re-encrypted': { needsVolume: true, arrange: pausedAtItsStart(reencryptVolume) },
  'half grown': { needsVolume: true, harm: interruptGrowth },
  'dirty FAT': { harm: makeDirty },
  'dirty ext': { family: 'ext', harm: makeDirty },
  'dirty NTFS': { family: 'ntfs', harm: makeDirty },
  'damaged FAT': { harm: makeDamaged },
  'damaged ext': { family: 'ext', harm: makeDamaged },
  'damaged NTFS': { family: 'ntfs', harm: makeDamaged },
  'hibernated NTFS': { family: 'ntfs', harm: makeHibernated },
  'NTFS after a fast startup': { family: 'ntfs', harm: makeFastStartup },
};
