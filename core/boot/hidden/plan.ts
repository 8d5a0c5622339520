// Whether a machine can take a hidden system, and where. Nothing here touches anything.
import { CofferError } from '../../base/errors';
import { isNamed, type SystemDescription } from '../description';
import { planEncryption, type SystemPlan } from '../plan';
import { refuseUnsupported } from '../uses';
import { partitionIdsOf } from './outer-partition';

export interface HiddenPlan extends SystemPlan {
  outer: { path: string; bytes: number };
  /** What the outer volume's files may take. */
  spareBytes: number;
}

const LEAST_OUTER_SHARE = 1.05;
/** Of the difference: the rest is for the outer filesystem's own records, and the margins. */
const FILES_SHARE = 0.5;

/**
 * Extends the plan of an ordinary encryption with the partition for the outer volume: the first after root that is not
 * the system's own. Throws 'hidden-system-no-partition' if that is missing or too small,
 * 'hidden-system-partition-used', 'system-unsupported', and as `planEncryption` does.
 */
export function planHidden(system: SystemDescription): HiddenPlan {
  // Only root is copied into the hidden volume, so data partitions stay as they are.
  const plan = { ...planEncryption(system, { leavePlain: planEncryption(system).optional }), optional: [] };
  const [{ id, bytes }, other] = plan.layout.volumes;
  const root = system.blocks.find((block) => block.id === id)!;
  const untested = [
    system.firmware === 'BIOS' && 'BIOS',
    system.disk!.table!.kind === 'MBR' && 'MBR',
    system.initramfs === 'dracut' && 'dracut',
    root.logical && 'LVM',
    root.filesystem !== 'ext4' && 'Btrfs',
    other?.mountPoint,
  ].find(Boolean);
  if (untested) refuseUnsupported(`--create-hidden-system + ${untested}`);

  const minimum = Math.ceil(bytes * LEAST_OUTER_SHARE);
  const [outer] = system.blocks
    .filter(({ parent, start }) => parent === root.parent && start > root.start)
    .filter((block) => !partitionIdsOf(plan.layout).includes(block.id))
    .sort((one, next) => one.start - next.start);
  if (!outer || outer.bytes < minimum) throw new CofferError('hidden-system-no-partition', { minimum });
  const { path } = outer;
  const isNamedSomewhere = [...system.fstab, ...system.mounts].some(({ source }) => isNamed(outer, source));
  if (isNamedSomewhere || system.blocks.some(({ parent }) => parent === path)) {
    throw new CofferError('hidden-system-partition-used', { path });
  }
  return {
    ...plan,
    after: plan.after.map((each) => (each.path === path ? { ...each, use: '', encrypted: true } : each)),
    outer: { path, bytes: outer.bytes },
    spareBytes: Math.floor((outer.bytes - bytes) * FILES_SHARE),
  };
}
