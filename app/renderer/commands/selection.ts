import { create } from 'zustand';
import { isLost, type MountedVolume, type SlotState } from '../../../core/pure';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { tell } from '../parts/messages';

/** The highlighted drive letter and the text of the path box. */
export const useSelection = create<{ slot: number; path: string }>()(() => ({ slot: 1, path: '' }));

export const selectedState = (): SlotState | undefined =>
  useShared.getState().slots.find(({ slot }) => slot === useSelection.getState().slot);

export function selectedVolume(): MountedVolume | undefined {
  const state = selectedState();
  return state && !isLost(state) ? state : undefined;
}

/** The path in the box. If there is none, says so and resolves with undefined. */
export async function requirePath(): Promise<string | undefined> {
  const { path } = useSelection.getState();
  if (path === '') await tell({ kind: 'warning', message: t('main:noPath') });
  return path || undefined;
}
