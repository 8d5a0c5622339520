// What Coffer does for a FAT or exFAT filesystem that was not closed.
import type { BlockDevice } from './block-device';
import { MIB, readBytes } from './bytes';
import type { FreeMap } from './driver/free-map';
import { Damage } from './driver/refusal';
import { settle } from './driver/settle';
import { Store } from './driver/store';
import { Tree } from './driver/tree';
import { clusterOffset, FIRST_CLUSTER, type Geometry, type Run } from './geometry';

export interface Soundness {
  /** Something is wrong that no interruption explains, and was left alone. */
  damaged: boolean;
  leakedBytes: number;
  /** `recover` has something to do. */
  unsettled?: boolean;
}

function unlessDamaged<Result>(use: () => Result): Result | undefined {
  try {
    return use();
  } catch (error) {
    if (error instanceof Damage) return undefined;
    throw error;
  }
}

const trySettling = (device: BlockDevice): { store: Store; owned: FreeMap } | undefined =>
  unlessDamaged(() => {
    const store = new Store(device);
    return { store, owned: settle(store) };
  });

function soundnessOf(device: BlockDevice): Soundness {
  const { store, owned } = trySettling(device) ?? {};
  if (!store || !owned) return { damaged: true, leakedBytes: 0 };
  return { damaged: false, leakedBytes: (owned.free - store.map.free) * store.heap.geometry.clusterBytes };
}

export const wasLeftOpen = (device: BlockDevice): boolean =>
  unlessDamaged(() => new Store(device).dialect.wasDirty) ?? false;

export function markClean(device: BlockDevice): void {
  unlessDamaged(() => {
    const { dialect, map } = new Store(device);
    dialect.storeState(false, map);
    device.flush();
  });
}

/** Settles it, and marks it as clean if nothing is left for a repair to do. */
export function recover(device: BlockDevice): Soundness {
  const soundness = soundnessOf(device);
  if (!soundness.damaged && soundness.leakedBytes === 0) markClean(device);
  return soundness;
}

/** What `recover` would find, with nothing written. */
export function examine(device: BlockDevice): Soundness {
  const unsettled = new Error('a write');
  const write = (): never => {
    throw unsettled;
  };
  try {
    return soundnessOf({ ...device, write, flush() {} });
  } catch (error) {
    if (error !== unsettled) throw error;
    return { damaged: false, leakedBytes: 0, unsettled: true };
  }
}

function* leakedRuns({ clusterCount }: Geometry, used: FreeMap, owned: FreeMap): Generator<Run> {
  const end = FIRST_CLUSTER + clusterCount;
  for (let first = FIRST_CLUSTER, count = 0; first < end; first += count + 1, count = 0) {
    while (first + count < end && used.isUsed(first + count) && !owned.isUsed(first + count)) count++;
    if (count > 0) yield { first, count };
  }
}

function holdsOnlyZeros(device: BlockDevice, start: number, size: number): boolean {
  const zeros = Buffer.alloc(Math.min(size, MIB));
  for (let done = 0; done < size; done += MIB) {
    const bytes = readBytes(device, start + done, Math.min(MIB, size - done));
    if (!bytes.equals(zeros.subarray(0, bytes.length))) return false;
  }
  return true;
}

/**
 * For exFAT, whose checker leaves leaked clusters as they are. A run that holds only zeros is given back, and each
 * other becomes a file at the top level, named as fsck.fat names them. Returns the names.
 */
export async function rescueLeaks(device: BlockDevice): Promise<string[]> {
  const settled = trySettling(device);
  if (!settled) return [];
  const { store, owned } = settled;
  const { geometry } = store.heap;
  const withData: Run[] = [];
  for (const run of leakedRuns(geometry, store.map, owned)) {
    const isBlank = holdsOnlyZeros(device, clusterOffset(geometry, run.first), run.count * geometry.clusterBytes);
    if (isBlank) store.changes.free([run]);
    else withData.push(run);
  }
  await store.commit();
  const tree = new Tree(store);
  let number = 0;
  const names = withData.map((run) => {
    let name;
    do name = `FSCK${String(number++).padStart(4, '0')}.REC`;
    while (tree.find(store.root, name));
    const node = tree.create(store.root, name, 'file');
    node.chain!.append(run);
    node.size = node.validSize = run.count * geometry.clusterBytes;
    return name;
  });
  await store.close();
  return names;
}
