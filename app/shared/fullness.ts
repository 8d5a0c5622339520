import type { MountedVolume } from '../../core/pure';

const NEARLY_FULL_SHARE = 0.1;
/** On a large volume a tenth is still plenty. */
const PLENTY_BYTES = 5 * 1024 ** 3;
/** A filesystem refuses files while a few of its blocks are still free. */
const FULL_BYTES = 16 * 1024;

/** Whether a volume that can be written is full or nearly so, given its free bytes. */
export function fullnessOf({ size, readOnly }: MountedVolume, free?: number): 'full' | 'nearlyFull' | undefined {
  if (readOnly || free === undefined || free >= Math.min(size * NEARLY_FULL_SHARE, PLENTY_BYTES)) return undefined;
  return free < FULL_BYTES ? 'full' : 'nearlyFull';
}

/** Whether expanding is the remedy. A device has no room to grow into, and a hidden volume cannot be moved. */
export const isExpandable = ({ type, hostIsDevice, trueCrypt }: MountedVolume): boolean =>
  type === 'normal' && !hostIsDevice && !trueCrypt;
