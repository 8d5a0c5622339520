// Lets util-linux's programs look for signatures on a device that only this process can read.
import { closeSync, ftruncateSync, writeSync } from 'node:fs';
import { memoryFile } from '../../native/addon/files';
import { errnoOf, hasCode } from '../base/errors';
import type { BlockDevice } from '../filesystem/block-device';
import { MIB } from '../filesystem/bytes';
import { findProgram, tryProgram } from '../os/programs';

type Readable = Pick<BlockDevice, 'read' | 'size'>;

/** libblkid looks no further than this from the start. At the end it looks only for what is no filesystem. */
const SEARCHED_BYTES = 5 * MIB;
const PAGE_BYTES = 4096;

/**
 * Reads the part of the device that libblkid searches. An unreadable page is left as zeros: it shows no signature to
 * anyone, and whoever needs it later reports it.
 */
function readStart(device: Readable): Buffer {
  const start = Buffer.alloc(Math.min(SEARCHED_BYTES, device.size));
  for (let offset = 0; offset < start.length; offset += PAGE_BYTES) {
    try {
      device.read(start.subarray(offset, offset + PAGE_BYTES), offset);
    } catch (error) {
      if (errnoOf(error) !== 'EIO' && !hasCode(error, 'io-error')) throw error;
    }
  }
  return start;
}

/**
 * Runs `use` on a file in memory that has the device's size and the part of it that libblkid searches. `use` gets the
 * file's descriptor and those bytes, which are wiped afterwards.
 */
export async function withSearchedPart<Result>(
  device: Readable,
  use: (fd: number, start: Buffer) => Promise<Result>,
): Promise<Result> {
  const start = readStart(device);
  const fd = memoryFile();
  try {
    ftruncateSync(fd, device.size);
    writeSync(fd, start, 0, start.length, 0);
    return await use(fd, start);
  } finally {
    start.fill(0);
    closeSync(fd);
  }
}

/** The kernel's name for a filesystem that Coffer's own probe does not know. Undefined if blkid finds none either. */
export async function otherFilesystemOn(device: Readable): Promise<string | undefined> {
  if (!findProgram('blkid')) return undefined;
  const args = ['--probe', '--usages=filesystem', '--match-tag=TYPE', '--output=value', '/proc/self/fd/3'];
  const { stdout: type } = await withSearchedPart(device, (fd) => tryProgram('blkid', args, { fd }));
  // What blkid takes for one of Coffer's own kinds is damaged, and must not be mounted unchecked.
  return /^(|vfat|exfat|ntfs|ext\d|btrfs|xfs)$/.test(type) ? undefined : type;
}
