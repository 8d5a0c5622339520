// FAT and exFAT, which Coffer's own driver inspects and mends.
import { unlessDamaged } from '../../filesystem/driver/refusal';
import { Store } from '../../filesystem/driver/store';
import { Overlay } from '../../filesystem/journal/overlay';
import { examine, markLeftOpen, recover, wasLeftOpen } from '../../filesystem/recovery';
import { rescueLeaks } from '../../filesystem/repair/leaks';
import { planSalvage } from '../../filesystem/repair/salvage';
import { trimUnfinished } from '../../filesystem/repair/unfinished';
import type { Inspector } from './inspector';

/** Inspects and mends FAT and exFAT. */
export const fatInspector: Inspector = {
  async inspect({ device }, depth) {
    const store = unlessDamaged(() => new Store(device));
    if (!store) return { condition: 'filesystem-damaged' };
    const { wasDirty } = store.dialect;
    if (!wasDirty && depth === 'quick') return {};
    const trial = new Overlay(device);
    trimUnfinished(trial);
    const { damaged, needsRecovery } = examine(trial);
    if (damaged) return { condition: 'filesystem-damaged' };
    return wasDirty || needsRecovery ? { condition: 'filesystem-dirty' } : {};
  },

  async mend({ device, operation }) {
    trimUnfinished(device);
    const { damaged, leakedBytes } = recover(device);
    if (damaged || leakedBytes === 0) return;
    // Some of the leaked clusters may have entries behind a stray end marker.
    planSalvage(device)?.apply();
    const names = await rescueLeaks(device);
    if (!examine(device).damaged) markLeftOpen(device, false);
    if (names.length > 0) operation.onNotice?.({ code: 'data-rescued', details: { name: names[0] } });
  },

  markDirty(device) {
    if (!wasLeftOpen(device)) markLeftOpen(device, true);
  },
};
