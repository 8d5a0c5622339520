import type { Extent } from '../../format/layout';
import { KIB, MIB, readBytes } from '../bytes';
import type { Dialect } from '../driver/dialect';
import { FreeMap } from '../driver/free-map';
import type { Heap } from '../driver/heap';
import { blankNode, type Node } from '../driver/node';
import { Damage } from '../driver/refusal';
import { FIRST_CLUSTER, ENTRY_BYTES, type Run } from '../geometry';
import { unpackUpcase } from '../upcase';
import { BOOT_SECTORS, bootChecksum, checksum32, FLAGS_OFFSET, PERCENT_USED_OFFSET } from './boot';
import { decodeExfatEntries, encodeExfatEntries, exfatNaming, sealSet } from './entries';
import { allocationOf, BITMAP, FILE, IN_USE, NAME, STREAM, UPCASE } from './entry-types';
import { bitmapBytes } from './format';

const MAX_DIRECTORY_BYTES = 256 * MIB;
const DIRTY = 2;

/** Finds the root's entry for the bitmap or the up-case table, with its file. Throws `Damage` if there is none. */
export function findSystemFile(root: Buffer, type: number, copy = 0): { entry: Buffer; node: Node } {
  for (let at = 0; at < root.length && root[at] !== 0; at += ENTRY_BYTES) {
    const entry = root.subarray(at, at + ENTRY_BYTES);
    if (entry[0] === type && (entry[1] & 1) === copy) {
      return { entry, node: { ...blankNode(0, 0), ...allocationOf(entry) } };
    }
  }
  throw new Damage('a system file is missing');
}

/** The parts of the built-in driver that are particular to exFAT. Throws `Damage` if its system files make no sense. */
export function exfatDialect(heap: Heap, boot: Buffer, root: Node): Dialect {
  const { device, geometry } = heap;
  const region = readBytes(device, 0, BOOT_SECTORS * geometry.sectorSize);
  if (region.readUInt32LE(region.length - 4) !== bootChecksum(region, geometry.sectorSize)) {
    throw new Damage('boot region');
  }

  const rootBytes = heap.readAll(root, MAX_DIRECTORY_BYTES);
  const bitmap = findSystemFile(rootBytes, BITMAP, geometry.activeTable).node;
  const upcaseFile = findSystemFile(rootBytes, UPCASE);
  const packed = heap.readAll(upcaseFile.node, 128 * KIB);
  if (checksum32(packed) !== upcaseFile.entry.readUInt32LE(4)) throw new Damage('up-case table');
  if (bitmap.size < bitmapBytes(geometry.clusterCount)) throw new Damage('bitmap');
  heap.chainOf(bitmap);
  const upcase = unpackUpcase(packed);

  const storeBits = (runs: Run[], used: boolean): void => {
    const sectors = new Map<number, Buffer>();
    const placeOf = (sector: number): Extent[] =>
      heap.extentsOf(bitmap, sector * 512, Math.min(512, bitmap.size - sector * 512));
    for (const { first, count } of runs) {
      for (let index = first - FIRST_CLUSTER; index < first - FIRST_CLUSTER + count; index++) {
        const sector = index >>> 12;
        const at = (index >>> 3) & 511;
        const bit = 1 << (index & 7);
        if (!sectors.has(sector)) sectors.set(sector, heap.read(placeOf(sector)));
        const bytes = sectors.get(sector)!;
        bytes[at] = used ? bytes[at] | bit : bytes[at] & ~bit;
      }
    }
    for (const [sector, bytes] of sectors) heap.write(placeOf(sector), bytes);
  };

  return {
    maxFileBytes: Number.MAX_SAFE_INTEGER,
    maxDirectoryBytes: MAX_DIRECTORY_BYTES,
    alignedEntries: 65_536,
    timeStep: 10,
    extended: true,
    deletedMark: NAME & ~IN_USE,
    upcase,
    isEntryFree: (firstByte) => (firstByte & IN_USE) === 0,
    decode: decodeExfatEntries,
    encode: (node, allocation) => encodeExfatEntries(node, allocation, upcase),
    aliasOf: () => undefined,
    nameFor: exfatNaming,
    directoryHead: () => Buffer.alloc(0),
    isPartOfEntry: ([type]) => type === FILE || type === STREAM || type === NAME,
    mendDirectory(bytes, nodes) {
      for (const { entryIndex, naming } of nodes) {
        sealSet(bytes.subarray(entryIndex * ENTRY_BYTES, (entryIndex + naming.entryCount) * ENTRY_BYTES));
      }
    },
    systemFiles: [bitmap, upcaseFile.node],
    loadFreeMap: () =>
      new FreeMap(geometry.clusterCount, heap.read(heap.extentsOf(bitmap, 0, bitmapBytes(geometry.clusterCount)))),
    storeTaken: (runs) => storeBits(runs, true),
    storeFreed: (runs) => storeBits(runs, false),
    wasDirty: (boot[FLAGS_OFFSET] & DIRTY) !== 0,
    storeState(dirty, map) {
      const sector = Buffer.from(boot);
      sector[FLAGS_OFFSET] = (boot[FLAGS_OFFSET] & ~DIRTY) | (dirty ? DIRTY : 0);
      sector[PERCENT_USED_OFFSET] = map ? Math.floor(100 - (100 * map.free) / geometry.clusterCount) : 0xff;
      device.write(sector, 0);
    },
  };
}
