// Moving a file's bytes to and from the places where its filesystem keeps them.
import type { BlockDevice } from '../filesystem/block-device';

/** Bytes of a file that lie together on the device. */
export interface FileExtent {
  fileOffset: number;
  diskOffset: number;
  size: number;
}

/** Fills `into` with the file's bytes from `offset` on. What no extent covers reads as zeros. */
export function readExtents(device: BlockDevice, extents: FileExtent[], into: Buffer, offset: number): void {
  let done = 0;
  for (const { fileOffset, diskOffset, size } of extents) {
    const start = fileOffset - offset;
    if (start > done) into.fill(0, done, start);
    device.read(into.subarray(start, start + size), diskOffset);
    done = start + size;
  }
  into.fill(0, done);
}

/** Writes `bytes` to the extents in turn, and fills the rest of the last one with zeros. */
export function writeExtents(device: BlockDevice, extents: FileExtent[], bytes: Buffer): void {
  let done = 0;
  for (const { diskOffset, size } of extents) {
    const piece = bytes.subarray(done, done + size);
    // One write of whole blocks spares the disk from reading a sector first.
    device.write(piece.length < size ? Buffer.concat([piece], size) : piece, diskOffset);
    done += size;
  }
}
