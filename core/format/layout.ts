export const UNIT_BYTES = 512;
export const HEADER_BYTES = 512;
export const SALT_BYTES = 64;
export const HEADER_AREA_BYTES = 65_536;
/** A normal and a hidden header area. The host begins with one such group, and ends with their backups. */
export const GROUP_BYTES = 2 * HEADER_AREA_BYTES;
export const OVERHEAD_BYTES = 2 * GROUP_BYTES;

export const MIN_HOST_BYTES = 299_008;
export const MIN_OUTER_BYTES = 348_160;
export const MIN_HIDDEN_BYTES = 40_960;
export const MIN_EXPANSION_BYTES = 65_536;
export const MAX_HOST_BYTES = 2 ** 50;
export const SYSTEM_HEADER_OFFSET = 31_744;
const LEGACY_HIDDEN_FROM_END = 1536;
const SMALL_HIDDEN_BYTES = 2 * 1024 * 1024;
const SMALL_RESERVE_BYTES = 4096;

export type VolumeKind = 'normal' | 'hidden';
export type HeaderCopy = 'primary' | 'backup';

export interface Extent {
  start: number;
  size: number;
}

/** The greatest multiple of `step` that is not above `value`. */
export const roundDown = (value: number, step: number): number => value - (value % step);
/** The least multiple of `step` that is not below `value`. */
export const roundUp = (value: number, step: number): number => roundDown(value + step - 1, step);

/** Where in the host the primary or the backup header of a normal or a hidden volume lies. */
export function headerOffset(kind: VolumeKind, copy: HeaderCopy, hostSize: number): number {
  return (copy === 'backup' ? hostSize - GROUP_BYTES : 0) + (kind === 'hidden' ? HEADER_AREA_BYTES : 0);
}

/** Where a header lies in the layout of TrueCrypt 5, which has no 64 KiB header areas and no backups. */
export const legacyHeaderOffset = (kind: VolumeKind, hostSize: number): number =>
  kind === 'hidden' ? hostSize - LEGACY_HIDDEN_FROM_END : 0;

/**
 * The data area in the layout of TrueCrypt 5: of the hidden volume if `hiddenSize` is above 0, else of the normal one.
 */
export function legacyDataArea(hiddenSize: number, hostSize: number): Extent {
  if (hiddenSize > 0) return { start: legacyHeaderOffset('hidden', hostSize) - hiddenSize, size: hiddenSize };
  return { start: HEADER_BYTES, size: roundDown(hostSize - HEADER_BYTES, UNIT_BYTES) };
}

/** The data area of a normal volume: all of the host between the headers and their backups. */
export const normalDataArea = (hostSize: number): Extent => ({ start: GROUP_BYTES, size: hostSize - OVERHEAD_BYTES });

/**
 * The data area of a new hidden volume. It stops short of the outer filesystem's end, where some filesystems keep a
 * copy of their boot sector.
 */
export function hiddenDataArea(requestedSize: number, hostSize: number): Extent {
  const reserved = requestedSize < SMALL_HIDDEN_BYTES ? SMALL_RESERVE_BYTES : GROUP_BYTES;
  return { start: hostSize - GROUP_BYTES - requestedSize, size: requestedSize - reserved };
}

/** Returns the least gap that `hiddenDataArea` leaves between a hidden volume of this size and the backup headers. */
export const hiddenReserve = (dataSize: number): number =>
  dataSize + SMALL_RESERVE_BYTES < SMALL_HIDDEN_BYTES ? SMALL_RESERVE_BYTES : GROUP_BYTES;

/** The largest hidden volume that fits in the free run at an outer filesystem's end, with VeraCrypt's margin. */
export function maxHiddenSize(freeRun: number, outerDataSize: number, sectorSize: number): number {
  const margin = Math.min(Math.floor(outerDataSize / 200), 10 * 1024 * 1024);
  return roundDown(Math.max(freeRun - margin, 0), sectorSize);
}
