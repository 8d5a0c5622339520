import { readBytes } from '../bytes';
import type { Dialect } from '../driver/dialect';
import { FreeMap } from '../driver/free-map';
import type { Heap } from '../driver/heap';
import { joinRuns, ENTRY_BYTES } from '../geometry';
import { standardUpcase } from '../upcase';
import { identityOffset, infoSector, isInfoSector, UNKNOWN_COUNT } from './boot';
import { decodeFatEntries, DELETED, dotEntries, encodeFatEntries, isLongNamePart, setFirstCluster } from './entries';
import { fatNaming, showShortName, type CodePage } from './names';

const DIRTY = 1;
/**
 * The "cleanly unmounted" bit in the table's second entry, by table width. macOS clears it while the filesystem is
 * mounted, and leaves the boot sector alone. FAT12 has no such bit.
 */
const CLOSED: Partial<Record<number, number>> = { 16: 0x8000, 28: 0x0800_0000 };

/** The parts of the built-in driver that are particular to FAT12, FAT16 and FAT32. */
export function fatDialect({ device, geometry, table }: Heap, boot: Buffer, codePage?: CodePage): Dialect {
  const wide = geometry.tableBits === 28;
  const stateOffset = identityOffset(geometry) + 1;
  const infoOffset = wide ? boot.readUInt16LE(48) * geometry.sectorSize : 0;
  const hasInfo =
    infoOffset > 0 && infoOffset < geometry.tableOffset && isInfoSector(readBytes(device, infoOffset, 512));
  const closedBit = CLOSED[geometry.tableBits] ?? 0;
  const isTableOpen = (): boolean => (table.next(1) & closedBit) !== closedBit;
  return {
    maxFileBytes: 2 ** 32 - 1,
    maxDirectoryBytes: 65_536 * ENTRY_BYTES,
    // A FAT directory is small, and one that another system has filled must fit here too.
    alignedEntries: 0,
    timeStep: 2000,
    extended: false,
    deletedMark: DELETED,
    upcase: standardUpcase(),
    isEntryFree: (firstByte) => firstByte === DELETED,
    decode: (bytes) => decodeFatEntries(bytes, wide, codePage),
    encode: (node, { first }) => encodeFatEntries(node, first),
    aliasOf: ({ shortName }) => shortName && showShortName(shortName, 0, codePage),
    nameFor: (name, _previous, isTaken) => fatNaming(name, isTaken),
    directoryHead: dotEntries,
    isPartOfEntry: isLongNamePart,
    mendDirectory(bytes, _nodes, parentFirst) {
      const up = bytes.subarray(ENTRY_BYTES, 2 * ENTRY_BYTES);
      if (parentFirst !== undefined && up.toString('latin1', 0, 3) === '.. ') setFirstCluster(up, parentFirst);
    },
    systemFiles: [],
    loadFreeMap() {
      const map = new FreeMap(geometry.clusterCount);
      table.forEachUsed((first) => map.mark({ first, count: 1 }, true));
      return map;
    },
    // FAT has no bitmap: writing a chain to the table already marks its clusters as used.
    storeTaken() {},
    storeFreed: (runs) => joinRuns(runs).forEach((run) => table.write(run, () => 0)),
    wasDirty: (boot[stateOffset] & DIRTY) !== 0 || isTableOpen(),
    storeState(dirty, map) {
      if (hasInfo) device.write(infoSector(map?.free ?? UNKNOWN_COUNT), infoOffset);
      if (!dirty && isTableOpen()) table.write({ first: 1, count: 1 }, () => table.endMark);
      device.write(Buffer.of((boot[stateOffset] & ~DIRTY) | Number(dirty)), stateOffset);
    },
  };
}
