// What encrypting and decrypting in place have in common. The boundary is the offset that the conversion has reached.
// Before it the filesystem is plain and in its original place, with its first sectors (the head) and its signatures
// inverted so that nothing mounts it. From the boundary on it is encrypted, and lies 128 KiB further on.
import { xtsDecrypt } from '../../native/addon/crypto';
import { GROUP_BYTES, UNIT_BYTES } from '../format/layout';
import { invertHead } from './head';
import type { ConversionProgress, ConversionRecord } from './progress';
import { markSignatures } from './signatures';

/** Reads whole sectors of the filesystem, from either side of the boundary. */
export function readAcrossBoundary(
  { host, boundary, xts }: ConversionProgress,
  { signatures }: ConversionRecord,
  into: Buffer,
  offset: number,
): void {
  const plainBytes = Math.min(Math.max(boundary - offset, 0), into.length);
  const plain = host.read(plainBytes, offset);
  into.set(invertHead(markSignatures(plain, offset, signatures, true), offset));
  const source = GROUP_BYTES + offset + plainBytes;
  const encrypted = host.read(into.length - plainBytes, source);
  if (encrypted.length > 0) xtsDecrypt(xts, encrypted, source / UNIT_BYTES);
  into.set(encrypted, plainBytes);
}
