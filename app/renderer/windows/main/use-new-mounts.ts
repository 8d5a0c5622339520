import { useEffect, useState } from 'react';
import { isLost, slotLabel, type MountedVolume, type SlotState } from '../../../../core/pure';
import { selectSlot } from '../../commands/selection';
import { announce } from '../../frame/announcements';
import { useShared } from '../../frame/shared-state';
import { t } from '../../frame/text';
import { nameOf } from '../../parts/volume-names';

const onlyIn = (slots: SlotState[], others: SlotState[]): MountedVolume[] =>
  slots.flatMap((state) => (isLost(state) || others.some(({ slot }) => slot === state.slot) ? [] : [state]));

/** Selects each new mount, whoever made it, and announces mounts and dismounts. Returns the number of mounts so far. */
export function useNewMounts(): number {
  const [count, setCount] = useState(0);
  useEffect(
    () =>
      useShared.subscribe(({ slots }, earlier) => {
        const say = (key: string, volume: MountedVolume): void =>
          announce(t(key, { name: nameOf(volume), drive: slotLabel(volume.slot) }));
        for (const volume of onlyIn(earlier.slots, slots)) say('main:announced.dismounted', volume);
        for (const volume of onlyIn(slots, earlier.slots)) {
          say('main:announced.mounted', volume);
          // An open menu is about the row that is selected now.
          if (document.querySelector('[role=menu]')) continue;
          selectSlot(volume.slot);
          setCount((before) => before + 1);
        }
      }),
    [],
  );
  return count;
}
