// From a description of the machine to what will be done to it, or to a refusal. Nothing here touches anything.
import { CofferError } from '../base/errors';
import { STEP_BYTES } from '../rewrite/encrypting';
import { GIB, MIB } from '../filesystem/bytes';
import { OVERHEAD_BYTES, roundDown, roundUp } from '../format/layout';
import type { Block, BootUse, Speeds, SystemDescription, Table } from './description';
import type { Room, SystemLayout, SystemPartition } from './record';
import { ESP, refuseUnsupported, renamedSources, usesOf, type Uses } from './uses';

export interface PlannedPartition {
  /** Empty for one that is yet to be made. */
  path: string;
  use: string;
  bytes: number;
  encrypted: boolean;
}

export interface SystemPlan {
  disk: string;
  keyboard: string;
  /** Root's disk, in order. */
  before: PlannedPartition[];
  after: PlannedPartition[];
  /** A /boot that has to be made has no UUID yet. */
  layout: SystemLayout;
  restarts: number;
  /** Mount points whose filesystems are made smaller. */
  shrunk: string[];
  leftPlain: string[];
  /** Mount points of data partitions, which are encrypted unless `leavePlain` names them. */
  optional: string[];
  seconds: number;
}

export interface PlanChoices {
  /** Mount points of data partitions that are to stay unencrypted. */
  leavePlain?: string[];
}

export const BOOT_BYTES = GIB;
const ADDED_BYTES = OVERHEAD_BYTES + STEP_BYTES;
/** What the boot stage adds to an initramfs, with zstd at its quickest. */
const IMAGE_GROWTH = 55 * MIB;
/** What a new /boot holds beside its own records and GRUB's folder. */
const NEW_BOOT_ROOM = 880 * MIB;

/**
 * Returns how many bytes of a partition its filesystem may fill. The headers and the conversion's scratch space need
 * the rest.
 */
export const filesystemLimit = (partitionBytes: number): number => roundDown(partitionBytes - ADDED_BYTES, 4096);

/** Chooses where a new /boot partition goes: in space that no partition has, or else at the end of root's. */
function roomFor(root: Block, { kind, taken, end, nextId }: Table): Room {
  if (!nextId) refuseUnsupported(`${kind} without a free entry`);
  for (const [index, { start, size }] of taken.entries()) {
    const from = roundUp(start + size, MIB);
    if (from + BOOT_BYTES <= (taken[index + 1]?.start ?? end)) return { start: from, bytes: BOOT_BYTES };
  }
  if (!taken.some(({ start }) => start === root.start)) refuseUnsupported('/ in a logical partition');
  const start = roundDown(root.start + root.bytes - BOOT_BYTES, MIB);
  return { start, bytes: root.start + root.bytes - start };
}

/** Every image grows, and one is built beside its old form. Throws 'system-boot-full' unless all that fits. */
function requireRoomForImages({ images, used, free }: BootUse, isBootNew: boolean): void {
  const needed = (images.length + 1) * IMAGE_GROWTH + Math.max(0, ...images);
  const lacking = needed - (isBootNew ? Math.min(free, NEW_BOOT_ROOM - used) : free);
  if (lacking > 0) throw new CofferError('system-boot-full', { size: lacking });
}

/** A conversion reads each byte once and writes it twice. Swap is only overwritten. */
function secondsFor(volumes: SystemPartition[], swaps: SystemPartition[], { converting, writing }: Speeds): number {
  const total = (partitions: SystemPartition[]): number => partitions.reduce((sum, { bytes }) => sum + bytes, 0);
  return (total(volumes) + total(swaps)) / converting + (2 * total(volumes) + total(swaps)) / writing;
}

/**
 * Adds the data partitions to the volumes, and returns the mount points of those that can be encrypted. One that is too
 * full to make room for its headers stays plain, and is listed as such.
 */
function addDataPartitions({ data, volumes, leftPlain }: Uses, leavePlain: string[]): string[] {
  const optional: string[] = [];
  for (const [block, mountPoint] of data) {
    const fits = (block.leastBytes ?? Infinity) <= filesystemLimit(block.bytes);
    if (fits) optional.push(mountPoint);
    if (fits && !leavePlain.includes(mountPoint)) volumes.set(block, mountPoint);
    else leftPlain.push(mountPoint);
  }
  const unknown = leavePlain.find((path) => !leftPlain.includes(path));
  if (unknown !== undefined) throw new CofferError('system-not-optional', { path: unknown });
  return optional;
}

/** Logical volumes grow while their group has room, so that their filesystems need not shrink. */
function newSizes({ root, volumes }: Uses, room?: Room): Map<Block, number> {
  const sizes = new Map<Block, number>();
  let granted = 0;
  for (const [block] of volumes) {
    const wanted = block.logical ? roundUp(ADDED_BYTES, block.logical.extentBytes) : 0;
    const added = granted + wanted <= (block.logical?.freeBytes ?? 0) ? wanted : 0;
    granted += added;
    sizes.set(block, block.bytes + added);
  }
  if (room && room.start + room.bytes === root.start + root.bytes) sizes.set(root, room.start - root.start);
  return sizes;
}

function partitionsBeforeAndAfter(
  { blocks, disk }: SystemDescription,
  { volumes, data, swaps, esp, boot }: Uses,
  sizes: Map<Block, number>,
  room?: Room,
): Pick<SystemPlan, 'before' | 'after'> {
  const within = (path: string): Block[] => blocks.filter(({ parent }) => parent === path);
  const shown = within(disk!.path)
    .sort((one, other) => one.start - other.start)
    .flatMap((block) => (within(block.path).length > 0 ? within(block.path) : block))
    // An extended partition shows as one of 1 KiB.
    .filter(({ bytes }) => bytes > 1024);
  const useOf = (block: Block): string => {
    if (volumes.has(block)) return volumes.get(block)!;
    if (data.has(block)) return data.get(block)!;
    if (block === esp) return ESP;
    return block === boot ? '/boot' : block.filesystem;
  };
  const before = shown.map((block) => ({ path: block.path, use: useOf(block), bytes: block.bytes, encrypted: false }));
  const after = shown.map((block, index) => ({
    ...before[index],
    bytes: sizes.get(block) ?? block.bytes,
    encrypted: volumes.has(block) || swaps.includes(block),
  }));
  if (room) {
    const place = shown.filter(({ start }) => start < room.start).length;
    after.splice(place, 0, { path: '', use: '/boot', bytes: room.bytes, encrypted: false });
  }
  return { before, after };
}

/**
 * Works out which partitions will be encrypted, shrunk or added, and how long that takes. Throws 'system-no-room' if a
 * filesystem is too full to shrink, 'system-boot-full', 'system-not-optional' if `leavePlain` names anything but a data
 * partition, 'system-unsupported' if there is no place for /boot, and as `usesOf` does.
 */
export function planEncryption(system: SystemDescription, { leavePlain = [] }: PlanChoices = {}): SystemPlan {
  const uses = usesOf(system);
  const optional = addDataPartitions(uses, leavePlain);
  const { root, boot, esp, leftPlain } = uses;
  const { path: disk, table } = system.disk!;
  requireRoomForImages(system.bootUse, !boot);
  const room = boot ? undefined : roomFor(root, table!);
  const sizes = newSizes(uses, room);

  const shrunk: string[] = [];
  const volumes = [...uses.volumes].map(([block, mountPoint], index) => {
    const bytes = sizes.get(block)!;
    if (bytes <= block.bytes) {
      const lacking = (block.leastBytes ?? refuseUnsupported(`${mountPoint} (${block.path})`)) - filesystemLimit(bytes);
      if (lacking > 0) throw new CofferError('system-no-room', { path: mountPoint, size: lacking });
      shrunk.push(mountPoint);
    }
    return { name: index === 0 ? 'coffer-root' : `coffer-data${index}`, id: block.id, bytes, mountPoint };
  });
  const swaps = uses.swaps.map(({ id, bytes, uuid, label }, index) => ({
    name: `coffer-swap${index + 1}`,
    id,
    bytes,
    uuid,
    label,
  }));
  const layout: SystemLayout = {
    volumes,
    swaps,
    room,
    renamed: renamedSources(system, uses),
    rootUuid: root.uuid,
    boot: { id: boot?.id ?? table!.nextId!, uuid: boot?.uuid ?? '' },
    esp: esp && { id: esp.id, uuid: esp.uuid },
  };
  return {
    disk,
    keyboard: system.keyboard,
    ...partitionsBeforeAndAfter(system, uses, sizes, room),
    layout,
    shrunk,
    leftPlain,
    optional,
    // Btrfs can be shrunk while it is mounted.
    restarts: volumes[0].bytes < root.bytes && root.filesystem !== 'btrfs' ? 2 : 1,
    seconds: secondsFor(volumes, swaps, system.speeds!),
  };
}
