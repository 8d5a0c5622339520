import { isLost, type MountedVolume } from '../../../core/pure';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';

/** Words a volume's type as the drive list shows it, with "(!)" once protection has refused a write. */
export function typeOf({ type, protection, trueCrypt }: MountedVolume): string {
  return (trueCrypt ? 'TrueCrypt-' : '') + t(`main:types.${type}`) + (protection === 'triggered' ? '(!)' : '');
}

/** Returns a volume's label, or else its path. */
export const nameOf = ({ label, path }: MountedVolume): string => label || path;

/** Returns the name of the volume in a slot, or undefined if the slot is free or its volume is lost. */
export function nameOfSlot(slot: number): string | undefined {
  const state = useShared.getState().slots.find((each) => each.slot === slot);
  return state && !isLost(state) ? nameOf(state) : undefined;
}
