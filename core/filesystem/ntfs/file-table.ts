// Finding NTFS's files by their numbers, and their bytes on the device.
import type { Extent } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { isPowerOfTwo, KIB, readBytes } from '../bytes';
import { Damage } from '../driver/refusal';
import { ATTRIBUTE_LIST, attributesIn, DATA, unseal, withinBounds, type Attribute } from './records';

/** The numbers of the system files. */
export const FILES = { table: 0, mirror: 1, log: 2, volume: 3, root: 5, bitmap: 6 } as const;
/** $MFTMirr repeats at least this many of the first records. */
export const MIRRORED_RECORDS = 4;
const MAX_LIST_BYTES = 256 * KIB;

export interface NtfsGeometry {
  sectorSize: number;
  clusterBytes: number;
  clusterCount: number;
  recordBytes: number;
  tableOffset: number;
  mirrorOffset: number;
}

/** Reads the geometry from an NTFS boot sector. Returns undefined if it is impossible on a device of this size. */
export function parseNtfsBoot(boot: Buffer, deviceBytes: number): NtfsGeometry | undefined {
  const sectorSize = boot.readUInt16LE(11);
  // A negative count is a power of two.
  const clusterBytes = sectorSize * (boot[13] > 0x80 ? 2 ** (256 - boot[13]) : boot[13]);
  const recordBytes = boot[64] > 0x80 ? 2 ** (256 - boot[64]) : boot[64] * clusterBytes;
  const totalBytes = Number(boot.readBigUInt64LE(40)) * sectorSize;
  const tableOffset = Number(boot.readBigUInt64LE(48)) * clusterBytes;
  const mirrorOffset = Number(boot.readBigUInt64LE(56)) * clusterBytes;
  const isPossible =
    boot.toString('latin1', 3, 11) === 'NTFS    ' &&
    [clusterBytes, recordBytes].every((bytes) => isPowerOfTwo(bytes) && bytes >= 512) &&
    recordBytes <= 64 * KIB &&
    totalBytes <= deviceBytes &&
    [tableOffset, mirrorOffset].every((offset) => offset > 0 && offset + MIRRORED_RECORDS * recordBytes <= totalBytes);
  const clusterCount = Math.floor(totalBytes / clusterBytes);
  return isPossible ? { sectorSize, clusterBytes, clusterCount, recordBytes, tableOffset, mirrorOffset } : undefined;
}

/** Reads records and attributes through NTFS's master file table. Throws `Damage` for invalid metadata. */
export class FileTable {
  readonly geometry: NtfsGeometry;
  /** The table's own contents. */
  readonly data: Attribute;

  constructor(readonly device: BlockDevice) {
    const geometry = parseNtfsBoot(readBytes(device, 0, 512), device.size);
    if (!geometry) throw new Damage('boot sector');
    this.geometry = geometry;
    const own = unseal(readBytes(device, geometry.tableOffset, geometry.recordBytes), 'FILE');
    const start = own && attributesIn(own).find(({ type }) => type === DATA);
    if (!start) throw new Damage('master file table');
    // The first part of the table holds the records that describe the rest.
    this.data = start;
    this.data = this.require(FILES.table, DATA);
    const offsetOf = ({ runs }: Attribute): number => (runs[0]?.first ?? 0) * geometry.clusterBytes;
    const mirror = this.require(FILES.mirror, DATA);
    if (offsetOf(start) !== geometry.tableOffset || offsetOf(mirror) !== geometry.mirrorOffset) {
      throw new Damage('boot sector');
    }
  }

  record(number: number): Buffer {
    const { recordBytes } = this.geometry;
    const record = unseal(this.read(this.data, number * recordBytes, recordBytes), 'FILE');
    if (!record) throw new Damage(`record ${number}`);
    return record;
  }

  /** An attribute of a file, joined from all the records that hold parts of it. */
  find(number: number, type: number, name = ''): Attribute | undefined {
    const isWanted = (attribute: Attribute): boolean => attribute.type === type && attribute.name === name;
    const own = attributesIn(this.record(number));
    const list = own.find((attribute) => attribute.type === ATTRIBUTE_LIST);
    if (!list) return own.find(isWanted);
    const parts = this.holdersOf(list, type).flatMap((holder) => attributesIn(this.record(holder)).filter(isWanted));
    return parts.length > 0 ? { ...parts[0], runs: parts.flatMap(({ runs }) => runs) } : undefined;
  }

  require(number: number, type: number, name = ''): Attribute {
    const attribute = this.find(number, type, name);
    if (!attribute) throw new Damage(`record ${number}`);
    return attribute;
  }

  read(attribute: Attribute, offset: number, length: number): Buffer {
    if (attribute.value) return Buffer.concat([attribute.value.subarray(offset)], length);
    const pieces = this.extentsOf(attribute, offset, length);
    return Buffer.concat(pieces.map(({ start, size }) => readBytes(this.device, start, size)));
  }

  /** Overwrites part of a non-resident attribute, which is one whose contents lie in clusters. */
  write(attribute: Attribute, offset: number, bytes: Buffer): void {
    let done = 0;
    for (const { start, size } of this.extentsOf(attribute, offset, bytes.length)) {
      this.device.write(bytes.subarray(done, done + size), start);
      done += size;
    }
  }

  private extentsOf({ runs }: Attribute, offset: number, length: number): Extent[] {
    const { clusterBytes, clusterCount } = this.geometry;
    const extents: Extent[] = [];
    let skipped = offset;
    let left = length;
    for (const { first, count } of runs) {
      const size = Math.min(count * clusterBytes - skipped, left);
      if (size > 0) {
        if (first === undefined || first < 0 || first + count > clusterCount) break;
        extents.push({ start: first * clusterBytes + skipped, size });
        left -= size;
      }
      skipped = Math.max(skipped - count * clusterBytes, 0);
    }
    if (left > 0) throw new Damage('the clusters of a system file');
    return extents;
  }

  /** The records that an attribute list names for `type`, in order. */
  private holdersOf(list: Attribute, type: number): number[] {
    if (list.size > MAX_LIST_BYTES) throw new Damage('attribute list');
    const bytes = this.read(list, 0, list.size);
    const holders = new Set<number>();
    withinBounds(() => {
      for (let at = 0; at < bytes.length; at += Math.max(bytes.readUInt16LE(at + 4), 8)) {
        if (bytes.readUInt32LE(at) === type) holders.add(bytes.readUIntLE(at + 16, 6));
      }
    });
    return [...holders];
  }
}
