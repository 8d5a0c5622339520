// The spare copies of FAT and exFAT: the backup boot sectors, the second table, and the standard up-case table.
import type { BlockDevice } from '../block-device';
import { MIB, readBytes } from '../bytes';
import { Heap } from '../driver/heap';
import { blankNode, DIRECTORY } from '../driver/node';
import { unlessDamaged } from '../driver/refusal';
import { Store } from '../driver/store';
import { AllocationTable } from '../driver/table';
import { BOOT_SECTORS, bootChecksum, checksum32, looksLikeExfat, parseExfatBoot } from '../exfat/boot';
import { findSystemFile } from '../exfat/dialect';
import { UPCASE } from '../exfat/entry-types';
import { BACKUP_SECTOR, parseFatBoot } from '../fat/boot';
import { FIRST_CLUSTER, isCluster } from '../geometry';
import { Overlay } from '../journal/overlay';
import { examine } from '../recovery';
import { packUpcase, standardUpcase } from '../upcase';

const SECTOR_SIZES = [512, 1024, 2048, 4096];

export interface SpareBoot {
  type: 'vfat' | 'exfat';
  bytes: Buffer;
}

/** exFAT's backup boot region or FAT32's backup boot sector, if there is one that makes sense. */
export function findSpareBoot(device: BlockDevice): SpareBoot | undefined {
  for (const sectorSize of SECTOR_SIZES.filter((size) => 2 * BOOT_SECTORS * size <= device.size)) {
    const region = readBytes(device, BOOT_SECTORS * sectorSize, BOOT_SECTORS * sectorSize);
    const isExfat = parseExfatBoot(region)?.sectorSize === sectorSize;
    if (isExfat && region.readUInt32LE(region.length - 4) === bootChecksum(region, sectorSize)) {
      return { type: 'exfat', bytes: region };
    }
    const sector = readBytes(device, BACKUP_SECTOR * sectorSize, sectorSize);
    const geometry = parseFatBoot(sector);
    if (geometry?.tableBits === 28 && geometry.sectorSize === sectorSize) return { type: 'vfat', bytes: sector };
  }
  return undefined;
}

const opens = (device: BlockDevice): boolean => unlessDamaged(() => new Store(device)) !== undefined;

/**
 * Rewrites a damaged exFAT up-case table with the standard one, but only if the root's entry has the standard table's
 * checksum, since the hashes of names depend on the table.
 */
function restoreUpcase(device: BlockDevice): void {
  const boot = readBytes(device, 0, 512);
  const geometry = looksLikeExfat(boot) ? parseExfatBoot(boot) : undefined;
  if (!geometry || geometry.totalBytes > device.size || opens(device)) return;
  unlessDamaged(() => {
    const heap = new Heap(device, geometry);
    const root = heap.readAll({ ...blankNode(DIRECTORY, 0), first: geometry.rootCluster }, 256 * MIB);
    const { entry, node } = findSystemFile(root, UPCASE);
    const standard = packUpcase(standardUpcase());
    if (entry.readUInt32LE(4) !== checksum32(standard) || node.size !== standard.length) return;
    heap.write(heap.extentsOf(node, 0, node.size), standard);
  });
}

function restoreBoot(device: BlockDevice): void {
  const spare = findSpareBoot(device);
  if (!spare) return;
  const trial = new Overlay(device);
  trial.write(spare.bytes, 0);
  restoreUpcase(trial);
  // A boot sector can have a wrong number and still open.
  const isBetter = opens(device) ? examine(device).damaged && !examine(trial).damaged : opens(trial);
  if (isBetter) device.write(spare.bytes, 0);
}

/** Where FAT's two tables differ, takes the entry of the `preferred` one, unless it is free or impossible. */
function mergeTables(device: BlockDevice, preferred: 0 | 1): void {
  const { geometry, table } = new Store(device).heap;
  const [first, second] = [preferred, 1 - preferred].map(
    (activeTable) => new AllocationTable(device, { ...geometry, activeTable }),
  );
  const isPossible = (value: number): boolean => isCluster(geometry, value) || value >= table.badMark;
  for (let cluster = 0; cluster < FIRST_CLUSTER + geometry.clusterCount; cluster++) {
    const values = [first.next(cluster), second.next(cluster)];
    if (values[0] === values[1]) continue;
    // The two entries before the first cluster's hold marks, with all their upper bits set.
    const value = cluster < FIRST_CLUSTER ? Math.max(...values) : (values.find(isPossible) ?? 0);
    table.write({ first: cluster, count: 1 }, () => value);
  }
}

function restoreTable(device: BlockDevice): void {
  const geometry = unlessDamaged(() => new Store(device))?.heap.geometry;
  if (!geometry || geometry.tableCount < 2 || geometry.activeTable !== undefined) return;
  const present = examine(device);
  if (!present.damaged && present.leakedBytes === 0) return;
  const harmWith = (preferred: 0 | 1): number => {
    const trial = new Overlay(device);
    mergeTables(trial, preferred);
    const { damaged, leakedBytes } = examine(trial);
    return damaged ? Infinity : leakedBytes;
  };
  mergeTables(device, harmWith(1) < harmWith(0) ? 1 : 0);
}

/** Replaces each damaged part that has a spare copy. A sound filesystem is left as it is. */
export function restoreFatSpares(device: BlockDevice): void {
  restoreBoot(device);
  restoreUpcase(device);
  restoreTable(device);
  device.flush();
}
