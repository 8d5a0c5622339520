import { roundUp } from '../format/layout';
import type { BlockDevice } from './block-device';

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const GIB = 1024 * MIB;

/** Whether `value` is 1, 2, 4, 8 and so on. It also works beyond 32 bits. */
export const isPowerOfTwo = (value: number): boolean => value >= 1 && 2 ** Math.round(Math.log2(value)) === value;

/** Reads `length` bytes at `offset` into a new buffer. Throws the device's error. */
export function readBytes(device: Pick<BlockDevice, 'read'>, offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  device.read(bytes, offset);
  return bytes;
}

/** Writes `length` zeros at `offset`. Throws the device's error. */
export function writeZeros(device: Pick<BlockDevice, 'write'>, offset: number, length: number): void {
  const zeros = Buffer.alloc(Math.min(length, MIB));
  for (let done = 0; done < length; done += zeros.length) device.write(zeros.subarray(0, length - done), offset + done);
}

/** Writes `head`, then zeros up to `length`. Throws the device's error. */
export function writePadded(device: BlockDevice, head: Uint8Array, offset: number, length: number): void {
  const sectors = Buffer.concat([head], Math.min(length, roundUp(head.length, device.sectorSize)));
  device.write(sectors, offset);
  writeZeros(device, offset + sectors.length, length - sectors.length);
}

/** Works like `Buffer.alloc`, but takes small buffers from Node's pool, which is several times quicker. */
export const zeroedBytes = (length: number): Buffer => Buffer.allocUnsafe(length).fill(0);
