// Clusters of FAT or exFAT that are marked as used, and that no name leads to.
import type { BlockDevice } from '../block-device';
import { MIB, readBytes } from '../bytes';
import type { FreeMap } from '../driver/free-map';
import { Refused, unlessDamaged } from '../driver/refusal';
import { reconcile } from '../driver/reconcile';
import { Store } from '../driver/store';
import { Tree } from '../driver/tree';
import { clusterOffset, FIRST_CLUSTER, isCluster, type Run } from '../geometry';

/**
 * The leaked clusters, grouped as the files that they may have been. FAT's table still links them. exFAT's need not,
 * so neighbours are taken to belong together.
 */
function leakedFiles({ heap, dialect, map }: Store, owned: FreeMap): Run[][] {
  const { geometry, table } = heap;
  const isLeaked = (cluster: number): boolean =>
    isCluster(geometry, cluster) && map.isUsed(cluster) && !owned.isUsed(cluster);
  const after = (cluster: number): number => (dialect.extended ? cluster + 1 : table.next(cluster));
  const mostClusters = Math.floor(dialect.maxFileBytes / geometry.clusterBytes);
  const end = FIRST_CLUSTER + geometry.clusterCount;
  const continuing = new Set<number>();
  for (let cluster = FIRST_CLUSTER; cluster < end && !dialect.extended; cluster++) {
    // A pass in ascending order meets a chain's start first, unless the chain steps back.
    if (isLeaked(cluster) && after(cluster) !== cluster + 1) continuing.add(after(cluster));
  }
  const files: Run[][] = [];
  // The second pass takes what is left of loops and of chains too long for one file.
  for (const startsOnly of [true, false]) {
    for (let first = FIRST_CLUSTER; first < end; first++) {
      if (!isLeaked(first)) continue;
      const followsNeighbour = isLeaked(first - 1) && after(first - 1) === first;
      if (startsOnly && (continuing.has(first) || followsNeighbour)) continue;
      const runs: Run[] = [];
      for (let cluster = first, count = 0; isLeaked(cluster) && count < mostClusters; cluster = after(cluster)) {
        const last = runs.at(-1);
        if (last && last.first + last.count === cluster) last.count++;
        else runs.push({ first: cluster, count: 1 });
        owned.mark({ first: cluster, count: 1 }, true);
        count++;
      }
      files.push(runs);
    }
  }
  return files;
}

function holdsOnlyZeros({ heap: { device, geometry } }: Store, { first, count }: Run): boolean {
  const size = count * geometry.clusterBytes;
  const zeros = Buffer.alloc(Math.min(size, MIB));
  for (let done = 0; done < size; done += MIB) {
    const bytes = readBytes(device, clusterOffset(geometry, first) + done, Math.min(MIB, size - done));
    if (!bytes.equals(zeros.subarray(0, bytes.length))) return false;
  }
  return true;
}

function nameFiles(store: Store, files: Run[][]): string[] {
  const tree = new Tree(store);
  const names: string[] = [];
  try {
    for (let number = 0; names.length < files.length; number++) {
      const name = `FSCK${String(number).padStart(4, '0')}.REC`;
      if (tree.find(store.root, name)) continue;
      const node = tree.create(store.root, name, 'file');
      const chain = node.chain!;
      for (const run of files[names.length]) chain.append(run);
      node.size = chain.length * store.heap.geometry.clusterBytes;
      node.validSize = node.size;
      names.push(name);
    }
  } catch (error) {
    // With no room for another name, the rest stay marked as used, where nothing overwrites them.
    if (!(error instanceof Refused && error.code === 'ENOSPC')) throw error;
  }
  return names;
}

/**
 * Gives back leaked clusters that hold only zeros, and makes the others files at the top level, named as fsck.fat
 * names them. Returns the names. A damaged filesystem is left as it is.
 */
export async function rescueLeaks(device: BlockDevice): Promise<string[]> {
  const store = unlessDamaged(() => new Store(device));
  const owned = store && unlessDamaged(() => reconcile(store));
  if (!store || !owned || owned.free === store.map.free) return [];
  const withData: Run[][] = [];
  for (const runs of leakedFiles(store, owned)) {
    if (runs.every((run) => holdsOnlyZeros(store, run))) store.changes.free(runs);
    else withData.push(runs);
  }
  await store.commit();
  const names = nameFiles(store, withData);
  await store.close();
  return names;
}
