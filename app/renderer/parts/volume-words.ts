import { isLost, type MountedVolume } from '../../../core/pure';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';

export function typeOf({ type, protection, trueCrypt }: MountedVolume): string {
  return (trueCrypt ? 'TrueCrypt-' : '') + t(`main:types.${type}`) + (protection === 'triggered' ? '(!)' : '');
}

export const nameOf = ({ label, path }: MountedVolume): string => label || path;

export function nameOfSlot(slot: number): string | undefined {
  const state = useShared.getState().slots.find((each) => each.slot === slot);
  return state && !isLost(state) ? nameOf(state) : undefined;
}
