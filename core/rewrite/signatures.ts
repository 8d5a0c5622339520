// A half-converted disk must show nothing that could be mounted. Beyond the head, one byte of each signature that
// libblkid finds is inverted.
import { closeSync, ftruncateSync, writeSync } from 'node:fs';
import { memoryFile } from '../../native/addon/files';
import type { BlockDevice } from '../filesystem/block-device';
import { MIB, readBytes } from '../filesystem/bytes';
import { runProgram } from '../os/programs';
import type { Host } from '../volume/host';
import { HEAD_BYTES, MAX_SIGNATURES, type Signature } from './progress';

/** libblkid looks no further from the start. A device's end is noise during a conversion. */
const SEARCHED_BYTES = 5 * MIB;

export async function findSignatures(device: Pick<BlockDevice, 'read' | 'size'>): Promise<Signature[]> {
  const start = readBytes(device, 0, Math.min(SEARCHED_BYTES, device.size));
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

/** In the plain `bytes` that belong at `start`. */
export function markSignatures(bytes: Buffer, start: number, signatures: Signature[], shown: boolean): Buffer {
  for (const signature of signatures) {
    const at = signature.offset - start;
    if (at >= 0 && at < bytes.length) bytes[at] = byteOf(signature, shown);
  }
  return bytes;
}

/** In the host's plain part, which ends at `boundary`. */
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
