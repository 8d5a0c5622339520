// What the boot stage learns from the disks. Nothing here writes, asks or prints.
import { withSecret } from '../../base/secret';
import type { BlockDevice } from '../../filesystem/block-device';
import { findMarker } from '../../filesystem/journal/journal';
import { couldBeHeader } from '../../format/header';
import { GROUP_BYTES, HEADER_BYTES, OVERHEAD_BYTES } from '../../format/layout';
import { blockDeviceOf, plainDeviceOf, withDisk } from '../../volume/disk';
import { wholeDataArea } from '../../volume/extent';
import { volumeKeyOf } from '../../volume/header-search';
import type { Host } from '../../volume/host';
import { extUuid, plainBytes } from '../partitions';
import type { SystemSwap, SystemVolume } from '../record';
import { encryptedSwapState, holdsImageAt, plainSwapState, swapKey, type SwapState } from '../swap';
import type { BootContext } from './context';
import { stateAfterUnlocking, type BootState, type BootStep } from './decide';

/**
 * Whether a conversion may be under way, although the partition still starts with a plain filesystem.
 * That happens during a conversion's first and last steps, so the backup header's place is checked too.
 */
export function mayBeConverting(host: Host): boolean {
  const hasRoomForHeaders = (plainBytes(host) ?? 0) <= host.size - OVERHEAD_BYTES;
  return hasRoomForHeaders && couldBeHeader(host.read(HEADER_BYTES, host.size - GROUP_BYTES));
}

/** Whether the volume's partition starts with an unencrypted filesystem. Throws the system's error if it is unreadable. */
export async function showsFilesystem({ machine }: BootContext, volume: SystemVolume): Promise<boolean> {
  return (await machine.read(volume, plainBytes)) !== undefined;
}

/** Whether a shrink of the volume's plain filesystem is half applied. Throws the system's error if it is unreadable. */
export async function isHalfShrunk({ machine }: BootContext, volume: SystemVolume): Promise<boolean> {
  return Boolean(await machine.read(volume, (host) => findMarker(plainDeviceOf(host))));
}

async function swapStateOf({ machine, unlocked, root }: BootContext, swap: SystemSwap): Promise<SwapState> {
  const header = unlocked.get(root)?.header;
  if (!header) return machine.read(swap, plainSwapState);
  const key = await swapKey(volumeKeyOf(header), swap);
  return withSecret(key, () => machine.read(swap, (host) => encryptedSwapState(host, key)));
}

async function hasImageInSwapFile({ machine, unlocked }: BootContext, volume: SystemVolume): Promise<boolean> {
  const offsets = machine.resumeOffsets();
  if (offsets.length === 0) return false;
  const holdsImage = (device: BlockDevice): boolean => offsets.some((offset) => holdsImageAt(device, offset));
  const header = unlocked.get(volume)?.header;
  return machine.read(volume, (host) => {
    if (!header) return holdsImage(plainDeviceOf(host));
    const area = { ...wholeDataArea(header, host), readOnly: true };
    return withDisk(host, header, area, (disk) => holdsImage(blockDeviceOf(disk)));
  });
}

/**
 * Whether a swap partition or a swap file holds a hibernation image. Swap is read as encrypted if root has been
 * unlocked, and as plain otherwise. Throws the system's error if it is unreadable.
 */
export async function isHibernated(context: BootContext): Promise<boolean> {
  for (const volume of context.volumes) {
    if (await hasImageInSwapFile(context, volume)) return true;
  }
  for (const swap of context.swaps) {
    if ((await swapStateOf(context, swap)) === 'hibernated') return true;
  }
  return false;
}

async function hasRoot({ machine, root, record, rescue }: BootContext): Promise<boolean> {
  if (!(await machine.waitFor(root))) return false;
  if (!rescue) return true;
  // Another system may have been installed there since the Rescue Disk was made.
  const uuid = await machine.read(root, extUuid);
  return uuid === undefined || uuid === record.rootUuid;
}

async function isEveryVolumePlain(context: BootContext): Promise<boolean> {
  for (const volume of context.volumes) {
    if (!(await showsFilesystem(context, volume))) return false;
  }
  return true;
}

/**
 * Finds the state that the boot stage is in after `previous`, or at its beginning if that is undefined.
 * Throws the system's error if a partition is unreadable.
 */
export async function observe(context: BootContext, previous: BootStep | undefined): Promise<BootState> {
  switch (previous) {
    case undefined:
    case 'report-missing-root':
      return (await hasRoot(context)) ? 'root-found' : 'root-missing';
    case 'find-partitions':
      return (await isEveryVolumePlain(context)) ? 'plain' : 'locked';
    case 'restore-headers':
      return 'headers-restored';
    case 'pretest':
      return 'pretest-passed';
    case 'unlock':
    case 'check-for-conversion':
      return stateAfterUnlocking({
        wasPlain: previous === 'check-for-conversion',
        isRootEncrypted: context.unlocked.has(context.root),
        direction: context.direction,
      });
    case 'make-room':
    case 'start-encrypted':
    case 'offer-decryption':
    case 'test-new-password':
    case 'offer-new-keys':
    case 'finish-decryption':
    case 'start-unchanged':
      throw new Error(`The step ${previous} ends the boot stage.`);
  }
}
