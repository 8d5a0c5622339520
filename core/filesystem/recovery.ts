// Examines and recovers a FAT or exFAT filesystem that was not unmounted cleanly. These functions throw the device's
// errors, but do not throw for damage.
import type { BlockDevice } from './block-device';
import { unlessDamaged } from './driver/refusal';
import { reconcile } from './driver/reconcile';
import { Store } from './driver/store';
import { Overlay } from './journal/overlay';

export interface Soundness {
  /** Something is wrong that no interruption explains, and was left alone. */
  damaged: boolean;
  leakedBytes: number;
  /** `recover` has something to do. */
  needsRecovery?: boolean;
}

function soundnessOf(device: BlockDevice): Soundness {
  const soundness = unlessDamaged(() => {
    const store = new Store(device);
    const owned = reconcile(store);
    return { damaged: false, leakedBytes: (owned.free - store.map.free) * store.heap.geometry.clusterBytes };
  });
  return soundness ?? { damaged: true, leakedBytes: 0 };
}

/** Whether the filesystem is marked dirty. Returns false if it is too damaged to open. */
export const wasLeftOpen = (device: BlockDevice): boolean =>
  unlessDamaged(() => new Store(device).dialect.wasDirty) ?? false;

/** Sets or clears the dirty mark, unless the filesystem is too damaged to open. */
export function markLeftOpen(device: BlockDevice, dirty: boolean): void {
  unlessDamaged(() => {
    const store = new Store(device);
    store.dialect.storeState(dirty, dirty ? undefined : store.map);
    device.flush();
  });
}

/** Repairs what an interruption left half done. Marks the filesystem clean unless damage or leaked clusters remain. */
export function recover(device: BlockDevice): Soundness {
  const soundness = soundnessOf(device);
  if (!soundness.damaged && soundness.leakedBytes === 0) markLeftOpen(device, false);
  return soundness;
}

/** What `recover` would find, with nothing written. */
export function examine(device: BlockDevice): Soundness {
  const trial = new Overlay(device);
  return { ...soundnessOf(trial), needsRecovery: trial.isChanged };
}
