import { readBytes } from '../bytes';
import type { Dialect } from '../driver/dialect';
import { FreeMap } from '../driver/free-map';
import type { Heap } from '../driver/heap';
import { SLOT_BYTES } from '../geometry';
import { standardUpcase } from '../upcase';
import { identityOffset, infoSector, isInfoSector, UNKNOWN_COUNT } from './boot';
import { decodeFatEntries, DELETED, dotEntries, encodeFatEntries } from './entries';
import { fatNaming, showShortName } from './names';

const DIRTY = 1;

export function fatDialect({ device, geometry, table }: Heap, boot: Buffer): Dialect {
  const wide = geometry.tableBits === 28;
  const stateOffset = identityOffset(geometry) + 1;
  const infoOffset = wide ? boot.readUInt16LE(48) * geometry.sectorSize : 0;
  const hasInfo =
    infoOffset > 0 && infoOffset < geometry.tableOffset && isInfoSector(readBytes(device, infoOffset, 512));
  return {
    maxFileBytes: 2 ** 32 - 1,
    maxDirectoryBytes: 65_536 * SLOT_BYTES,
    timeStep: 2000,
    extended: false,
    deletedMark: DELETED,
    upcase: standardUpcase(),
    isSlotFree: (firstByte) => firstByte === DELETED,
    decode: (bytes) => decodeFatEntries(bytes, wide),
    encode: (node, { first }) => encodeFatEntries(node, first),
    aliasOf: ({ shortName }) => shortName && showShortName(shortName),
    nameFor: (name, _previous, isTaken) => fatNaming(name, isTaken),
    directoryHead: dotEntries,
    loadFreeMap() {
      const map = new FreeMap(geometry.clusterCount);
      table.forEachUsed((first) => map.mark({ first, count: 1 }, true));
      return map;
    },
    // Writing its chain is what takes a cluster.
    storeTaken() {},
    storeFreed: (runs) => runs.forEach((run) => table.write(run, () => 0)),
    wasDirty: (boot[stateOffset] & DIRTY) !== 0,
    storeState(dirty, map) {
      if (hasInfo) device.write(infoSector(map?.free ?? UNKNOWN_COUNT), infoOffset);
      device.write(Buffer.of((boot[stateOffset] & ~DIRTY) | Number(dirty)), stateOffset);
    },
  };
}
