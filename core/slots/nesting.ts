import { isPartOfDevice, isWithin } from '../os/kernel';
import { readRecord } from './slot-folder';
import { isLost, type MountedVolume, type SlotState } from './state';

/** The mounted volumes whose containers lie inside this one, or on one of its partitions. */
export function volumesInside(outer: SlotState, all: SlotState[]): MountedVolume[] {
  const { directory, device } = (isLost(outer) ? readRecord(outer.slot) : outer) ?? {};
  const isInside = ({ realPath }: MountedVolume): boolean =>
    (device !== undefined && isPartOfDevice(realPath, device)) ||
    (directory !== undefined && isWithin(realPath, directory));
  return all.filter((inner): inner is MountedVolume => !isLost(inner) && inner.slot !== outer.slot && isInside(inner));
}
