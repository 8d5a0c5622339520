// Measuring this disk and this processor, for the time that the plan promises.
import { randomBytes } from 'node:crypto';
import { closeSync, fdatasyncSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { dropCache } from '../../native/addon/files';
import { MIB } from '../filesystem/bytes';
import { roundDown } from '../format/layout';
import { blockDeviceOf, withDisk } from '../volume/disk';
import type { Speeds } from './description';
import { readDevice } from './partitions';

const PIECE_BYTES = 8 * MIB;
const MAX_PIECES = 8;
const MAX_MILLISECONDS = 1500;

/** Calls `move` with the offset of one piece after another, and returns the bytes a second. */
function speedOf(move: (offset: number) => void): number {
  const began = performance.now();
  let pieces = 0;
  while (pieces < MAX_PIECES && performance.now() - began < MAX_MILLISECONDS) {
    move(pieces * PIECE_BYTES);
    pieces++;
  }
  return (pieces * PIECE_BYTES * 1000) / (performance.now() - began);
}

/** Reads from the disk's middle, through AES with a key that is thrown away. */
function convertingSpeed(disk: string): Promise<number> {
  return readDevice(disk, (host) => {
    const area = { start: roundDown(host.size / 2, MIB), size: MAX_PIECES * PIECE_BYTES, readOnly: true };
    dropCache(host.fd, area.start, area.size);
    const piece = Buffer.alloc(PIECE_BYTES);
    return withDisk(host, { cipher: 'AES', masterKeys: randomBytes(64) }, area, (view) =>
      speedOf((offset) => blockDeviceOf(view).read(piece, offset)),
    );
  });
}

/** Flushes each piece, as a conversion does. The bytes are random, since a filesystem or a disk may compress. */
function writingSpeed(folder: string): number {
  const scratch = mkdtempSync(join(folder, 'coffer-speed-'));
  const fd = openSync(join(scratch, 'file'), 'w');
  rmSync(scratch, { recursive: true });
  const piece = randomBytes(PIECE_BYTES);
  try {
    return speedOf(() => {
      writeSync(fd, piece);
      fdatasyncSync(fd);
    });
  } finally {
    closeSync(fd);
  }
}

/**
 * Measures for at most about three seconds. It only reads `disk`, and writes a file without a name in `folder`, which
 * has to lie on that disk. Throws the system's error.
 */
export async function measureSpeeds(disk: string, folder = '/var/tmp'): Promise<Speeds> {
  return { converting: await convertingSpeed(disk), writing: writingSpeed(folder) };
}
