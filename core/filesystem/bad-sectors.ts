// Reading around the sectors that a disk can no longer read.
import type { BlockDevice } from './block-device';

/**
 * A read-only view in which a sector that cannot be read holds zeros, so that a search can go on past it.
 * `onBadSector` is given those zeros, and may change them.
 */
export function withBadSectorsBlank(device: BlockDevice, onBadSector?: (bytes: Uint8Array) => void): BlockDevice {
  const { size, sectorSize } = device;
  const read = (into: Uint8Array, offset: number): void => {
    try {
      device.read(into, offset);
    } catch {
      // The caller expects bad sectors. Halving the read finds the parts that are good.
      const sectors = Math.ceil(((offset % sectorSize) + into.length) / sectorSize);
      if (sectors <= 1) {
        into.fill(0);
        onBadSector?.(into);
        return;
      }
      const half = Math.floor(sectors / 2) * sectorSize - (offset % sectorSize);
      read(into.subarray(0, half), offset);
      read(into.subarray(half), offset + half);
    }
  };
  const write = (): void => {
    throw Object.assign(new Error('read-only device'), { code: 'EROFS' });
  };
  return { size, sectorSize, readOnly: true, read, write, flush() {} };
}
