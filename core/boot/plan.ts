// From a description of the machine to what will be done to it, or to a refusal. Nothing here touches anything.
import { CofferError } from '../base/errors';
import { STEP_BYTES } from '../rewrite/encrypting';
import { GIB, MIB } from '../filesystem/bytes';
import { OVERHEAD_BYTES, roundDown, roundUp } from '../format/layout';
import type { Block, SystemDescription, Table } from './description';
import type { Room, SystemLayout } from './record';
import { ESP, refuseUnsupported, usesOf, type Uses } from './uses';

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
  seconds: number;
}

export const BOOT_BYTES = GIB;
const ADDED_BYTES = OVERHEAD_BYTES + STEP_BYTES;
/** A conversion reads each byte once and writes it twice. */
const BYTES_PER_SECOND = { rotating: 30 * MIB, solid: 150 * MIB };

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
  { volumes, swaps, esp, boot }: Uses,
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
 * filesystem is too full to shrink, 'system-unsupported' if there is no place for /boot, and as `usesOf` does.
 */
export function planEncryption(system: SystemDescription): SystemPlan {
  const uses = usesOf(system);
  const { root, boot, esp, renamed, leftPlain } = uses;
  const { path: disk, table, rotational } = system.disk!;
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
    renamed,
    rootUuid: root.uuid,
    boot: { id: boot?.id ?? table!.nextId!, uuid: boot?.uuid ?? '' },
    esp: esp && { id: esp.id, uuid: esp.uuid },
  };
  const total = [...volumes, ...swaps].reduce((sum, { bytes }) => sum + bytes, 0);
  return {
    disk,
    keyboard: system.keyboard,
    ...partitionsBeforeAndAfter(system, uses, sizes, room),
    layout,
    shrunk,
    leftPlain,
    // Btrfs can be shrunk while it is mounted.
    restarts: volumes[0].bytes < root.bytes && root.filesystem !== 'btrfs' ? 2 : 1,
    seconds: total / BYTES_PER_SECOND[rotational ? 'rotating' : 'solid'],
  };
}
