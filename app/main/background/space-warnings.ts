import { isLost, slotLabel } from '../../../core';
import { fullnessOf, isExpandable } from '../../shared/fullness';
import { findWindow, openWindow } from '../bridge/windows';
import { notify } from '../desktop/notifications';
import { follow } from '../state/state';
import { t } from '../state/text';

/**
 * Tells the user by a notification, once for each mount, that a volume is running out of space. The main window has a
 * warning of its own, which is enough while it has the focus.
 */
export function startSpaceWarnings(): void {
  const warned = new Set<number>();
  follow(
    ({ slots, freeSpace }) =>
      slots.flatMap((volume) => {
        if (isLost(volume)) return [];
        const { slot, serverPid, path } = volume;
        const fullness = fullnessOf(volume, freeSpace[slot]);
        return fullness ? [{ slot, serverPid, path, fullness, expandable: isExpandable(volume) }] : [];
      }),
    (volumes) => {
      for (const { slot, serverPid, path, fullness, expandable } of volumes) {
        if (warned.has(serverPid)) continue;
        warned.add(serverPid);
        if (findWindow('main')?.isFocused()) continue;
        const expand = { label: t('desktop:space.expand'), run: () => openWindow('resize', { parameters: { path } }) };
        const message = t(`desktop:space.${fullness}`, { drive: slotLabel(slot) });
        void notify({ message, action: expandable ? expand : undefined });
      }
    },
  );
}
