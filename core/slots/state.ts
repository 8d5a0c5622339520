// The status of a mounted volume, as its server process reports it, and the troubles that the status can show.
import type { Failure } from '../base/errors';
import type { Notice } from '../base/operation';
import type { CipherName } from '../format/ciphers';
import type { KdfName } from '../format/kdf';
import type { VolumeKind } from '../format/layout';
import { slotLabel } from './names';

/** What another program did to a mounted container. 'rewritten' is in place; 'replaced' is by another file. */
export type ContainerFault = 'replaced' | 'deleted' | 'cut' | 'rewritten';

export interface MountedVolume {
  slot: number;
  path: string;
  /** `path` with its links followed. */
  realPath: string;
  label?: string;
  /** The host's device and inode numbers, which stay the same through links and renames. */
  hostIdentity: string;
  hostIsDevice: boolean;
  /** SHA-256 of the stored primary header, in hex. */
  volumeId: string;
  /**
   * A loop, nbd or dm-crypt device, a file that stands for one, or an NBD socket. Absent with the built-in FAT driver.
   */
  device?: string;
  directory?: string;
  filesystem?: string;
  size: number;
  sectorSize: number;
  type: VolumeKind | 'outer' | 'system';
  trueCrypt: boolean;
  legacyLayout: boolean;
  readOnly: boolean;
  /** Set when writing was asked for, and the state of the filesystem forbids it. */
  readOnlyCause?: 'damaged' | 'hibernated';
  removable: boolean;
  noAdmin: boolean;
  /** 'triggered': a write was refused, and all later ones are too. */
  protection: 'off' | 'on' | 'triggered';
  cipher: CipherName;
  kdf: KdfName;
  usesPim: boolean;
  bytesRead: number;
  bytesWritten: number;
  /** The host's latest I/O failure, such as EIO. ESTALE with a `containerFault`. */
  hostError?: string;
  /** Writes are held until the host has room. */
  hostFull?: boolean;
  containerFault?: ContainerFault;
  /** The file that holds the volume's work since its container was replaced or deleted. */
  keptAs?: string;
  /** fuse2fs or ntfs-3g has ended under its mount. */
  driverDied?: boolean;
  /** The container is sparse, and its disk is running out of space. */
  hostLow?: boolean;
  /** The server is blocked waiting for the host, so the other fields are the ones that it last published. */
  waiting?: boolean;
  /** The host device was unplugged. */
  hostGone: boolean;
  /** The built-in driver found damage and stopped writing. */
  filesystemDamaged: boolean;
  serverPid: number;
}

/** A slot whose volume server died, or does not answer at all. Dismounting it frees the slot. */
export interface LostVolume {
  slot: number;
  lost: true;
}

export type SlotState = MountedVolume | LostVolume;

/** Whether the slot's server has died or cannot be reached. */
export const isLost = (state: SlotState): state is LostVolume => 'lost' in state;

export interface CheckResult {
  outcome: 'clean' | 'repaired' | 'damaged';
  program: string;
  output: string;
}

export interface SlotFailure extends Failure {
  slot: number;
}

/** What can go wrong with a mounted volume. Each is also the code of the notice that words it. */
export type Trouble =
  | 'container-kept'
  | 'container-unkept'
  | 'container-overwritten'
  | 'container-changed'
  | 'driver-died'
  | 'host-full'
  | 'host-low';

function containerTrouble({ containerFault, keptAs, readOnly }: MountedVolume): Trouble | undefined {
  if (!containerFault) return undefined;
  if (keptAs) return 'container-kept';
  if (readOnly) return 'container-changed';
  return containerFault === 'cut' || containerFault === 'rewritten' ? 'container-overwritten' : 'container-unkept';
}

/** What is wrong with a volume, the gravest first. */
export function troublesOf(volume: MountedVolume): Trouble[] {
  const troubles: (Trouble | undefined)[] = [containerTrouble(volume)];
  if (volume.driverDied) troubles.push('driver-died');
  if (volume.hostFull) troubles.push('host-full');
  else if (volume.hostLow) troubles.push('host-low');
  return troubles.filter((trouble) => trouble !== undefined);
}

/** The notices that word a volume's troubles. */
export function noticesOf(volume: MountedVolume): Notice[] {
  const { slot, path, keptAs = '' } = volume;
  return troublesOf(volume).map((code) => ({ code, details: { drive: slotLabel(slot), path, keptAs } }));
}
