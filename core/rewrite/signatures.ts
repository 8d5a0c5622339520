// A disk that is half encrypted must show nothing that could be mounted. So its head (the first 8 KiB) is inverted, and
// beyond the head so is the first byte of each signature (magic number) that libblkid finds.
import { closeSync, ftruncateSync, writeSync } from 'node:fs';
import { memoryFile } from '../../native/addon/files';
import { errnoOf, hasCode } from '../base/errors';
import type { BlockDevice } from '../filesystem/block-device';
import { MIB } from '../filesystem/bytes';
import { runProgram } from '../os/programs';
import type { Host } from '../volume/host';
import { HEAD_BYTES, MAX_SIGNATURES, type Signature } from './progress';

/** libblkid looks no further than this from the start. It also looks at the end, which is noise during a conversion. */
const SEARCHED_BYTES = 5 * MIB;
const PAGE_BYTES = 4096;

/**
 * Reads the part of the device that libblkid searches. An unreadable page is left as zeros: it shows no signature to
 * anyone, and the conversion reports it when it gets there.
 */
function readStart(device: Pick<BlockDevice, 'read' | 'size'>): Buffer {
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

/** The signatures beyond the head that wipefs finds on the device. Throws 'program-missing' or 'program-failed'. */
export async function findSignatures(device: Pick<BlockDevice, 'read' | 'size'>): Promise<Signature[]> {
  const start = readStart(device);
  const fd = memoryFile();
  try {
    ftruncateSync(fd, device.size);
    writeSync(fd, start, 0, start.length, 0);
    const output = await runProgram('wipefs', ['--no-act', '--noheadings', '--output=OFFSET', '/proc/self/fd/3'], {
      fd,
    });
    const offsets = (output.match(/^0x[0-9a-f]+/gm) ?? []).map(Number).filter((offset) => offset >= HEAD_BYTES);
    return [...new Set(offsets)].slice(0, MAX_SIGNATURES).map((offset) => ({ offset, byte: start[offset] }));
  } finally {
    start.fill(0);
    closeSync(fd);
  }
}

const byteOf = ({ byte }: Signature, shown: boolean): number => (shown ? byte : byte ^ 0xff);

/** Shows or hides the signatures that fall within `bytes`, which are plain and belong at `start`. Returns `bytes`. */
export function markSignatures(bytes: Buffer, start: number, signatures: Signature[], shown: boolean): Buffer {
  for (const signature of signatures) {
    const at = signature.offset - start;
    if (at >= 0 && at < bytes.length) bytes[at] = byteOf(signature, shown);
  }
  return bytes;
}

/** Shows or hides the signatures in the host's plain part, which ends at `boundary`. */
export async function storeSignatures(
  host: Host,
  boundary: number,
  signatures: Signature[],
  shown: boolean,
): Promise<void> {
  const plain = signatures.filter(({ offset }) => offset < boundary);
  for (const signature of plain) host.write(Buffer.of(byteOf(signature, shown)), signature.offset);
  if (plain.length > 0) await host.flush();
}
