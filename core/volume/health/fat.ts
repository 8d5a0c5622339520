// FAT and exFAT, which Coffer's own driver inspects and mends.
import { unlessDamaged } from '../../filesystem/driver/refusal';
import { Store } from '../../filesystem/driver/store';
import { examine, markLeftOpen, recover } from '../../filesystem/recovery';
import { rescueLeaks } from '../../filesystem/repair/leaks';
import type { Inspector } from './inspector';

export const fatInspector: Inspector = {
  async inspect({ device }, depth) {
    const store = unlessDamaged(() => new Store(device));
    if (!store) return { condition: 'filesystem-damaged' };
    const { wasDirty } = store.dialect;
    if (!wasDirty && depth === 'quick') return {};
    const { damaged, unsettled } = examine(device);
    if (damaged) return { condition: 'filesystem-damaged' };
    return wasDirty || unsettled ? { condition: 'filesystem-dirty' } : {};
  },

  async mend({ device, operation }) {
    const { damaged, leakedBytes } = recover(device);
    if (damaged || leakedBytes === 0) return;
    const names = await rescueLeaks(device);
    markLeftOpen(device, false);
    if (names.length > 0) operation.onNotice?.({ code: 'data-rescued', details: { name: names[0] } });
  },

  markDirty: (device) => markLeftOpen(device, true),
};
