// Shrinks FAT and exFAT. An interruption would damage the filesystem, so callers use an overlay (journal/overlay.ts).
// File contents move only to clusters that are free beforehand, which an overlay need not hold in memory.
import { setImmediate } from 'node:timers/promises';
import { CofferError } from '../../base/errors';
import type { BlockDevice } from '../block-device';
import { MIB, readBytes } from '../bytes';
import { Store } from '../driver/store';
import type { Geometry } from '../geometry';
import { exfatBoot, fatBoot } from '../grow/boot';
import { usedRootBytes } from '../grow/rebuild';
import { reportingDamage } from '../open';
import { shrunkLayouts } from './layout';
import { filesFit, Relocation, type Move } from './relocation';

function openClean(device: BlockDevice): Store {
  const store = new Store(device, { readOnly: true });
  if (store.dialect.wasDirty) throw new CofferError('filesystem-unclean');
  return store;
}

/** The best layout within `size` in which the files fit, if there is one. */
function chooseLayout(old: Store, size: number, rootBytes: number): Geometry | undefined {
  const { geometry } = old.heap;
  // Only TexFAT has a second table, and Coffer does not keep up the second bitmap that goes with it.
  if (old.dialect.extended && geometry.tableCount > 1) return undefined;
  return shrunkLayouts(geometry, size, rootBytes).find((next) => filesFit(old, next));
}

async function copyFiles(device: BlockDevice, moves: Move[], signal?: AbortSignal): Promise<void> {
  const buffer = Buffer.alloc(MIB);
  try {
    for (const { from, to, length } of moves) {
      for (let done = 0; done < length; done += MIB) {
        const bytes = buffer.subarray(0, length - done);
        device.read(bytes, from + done);
        device.write(bytes, to + done);
        // A request to stop can only arrive while the event loop runs.
        await setImmediate();
        signal?.throwIfAborted();
      }
    }
  } finally {
    buffer.fill(0);
  }
}

/**
 * The least size that `shrinkFat` accepts. It counts the present tables in full, since no file moves into their place.
 * Throws 'filesystem-unclean' or 'filesystem-damaged'.
 */
export function leastFatSize(device: BlockDevice): number {
  return reportingDamage(() => {
    const old = openClean(device);
    const { sectorSize, totalBytes } = old.heap.geometry;
    const rootBytes = usedRootBytes(old);
    let tooFew = 0;
    let enough = totalBytes / sectorSize;
    while (enough - tooFew > 1) {
      const sectors = Math.floor((tooFew + enough) / 2);
      if (chooseLayout(old, sectors * sectorSize, rootBytes)) enough = sectors;
      else tooFew = sectors;
    }
    return enough * sectorSize;
  });
}

/**
 * Shrinks FAT or exFAT to at most `size`. FAT's table gets narrower if the number of clusters demands it.
 * Throws 'shrink-no-room', 'filesystem-unclean' or 'filesystem-damaged' before it writes anything.
 */
export async function shrinkFat(device: BlockDevice, size: number, signal?: AbortSignal): Promise<void> {
  const old = reportingDamage(() => openClean(device));
  const layout = reportingDamage(() => chooseLayout(old, size, usedRootBytes(old)));
  if (!layout) throw new CofferError('shrink-no-room');
  const relocation = reportingDamage(() => new Relocation(old, layout));
  const { head, moves, rootCluster, used } = relocation;
  const next = { ...layout, rootCluster };
  const boot = readBytes(device, 0, 512);
  head.set(old.dialect.extended ? exfatBoot(boot, next, []) : fatBoot(boot, old.heap.geometry, next, [], used.free));
  await copyFiles(device, moves, signal);
  relocation.writeRecords();
  device.write(head, 0);
}
