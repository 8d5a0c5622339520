// A disk that is half encrypted must show nothing that could be mounted. So its head (the first 8 KiB) is inverted, and
// beyond the head so is the first byte of each signature (magic number) that libblkid finds.
import type { BlockDevice } from '../filesystem/block-device';
import { runProgram } from '../os/programs';
import { withSearchedPart } from '../volume/blkid';
import type { Host } from '../volume/host';
import { HEAD_BYTES, MAX_SIGNATURES, type Signature } from './progress';

/** The signatures beyond the head that wipefs finds on the device. Throws 'program-missing' or 'program-failed'. */
export function findSignatures(device: Pick<BlockDevice, 'read' | 'size'>): Promise<Signature[]> {
  return withSearchedPart(device, async (fd, start) => {
    const output = await runProgram('wipefs', ['--no-act', '--noheadings', '--output=OFFSET', '/proc/self/fd/3'], {
      fd,
    });
    const offsets = (output.match(/^0x[0-9a-f]+/gm) ?? []).map(Number).filter((offset) => offset >= HEAD_BYTES);
    return [...new Set(offsets)].slice(0, MAX_SIGNATURES).map((offset) => ({ offset, byte: start[offset] }));
  });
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
