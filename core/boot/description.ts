// What the planner is told of a machine. Sizes and places are in bytes.
import type { Extent } from '../format/layout';

export interface Block {
  path: string;
  /** Whatever else /etc/fstab may call it: links in /dev, UUID=, PARTLABEL= and so on. */
  names: string[];
  /** As lsblk has it: part, lvm, crypt, raid1 and so on. */
  type: string;
  /** The device that it lies on. */
  parent: string;
  filesystem: string;
  uuid: string;
  label: string;
  /** Its PARTUUID, or a logical volume's UUID in the device mapper. */
  id: string;
  start: number;
  bytes: number;
  /** The least that its filesystem can be shrunk to. */
  leastBytes?: number;
  logical?: LogicalVolume;
}

export interface LogicalVolume {
  /** 'linear' for an ordinary one in a group on one partition. */
  kind: string;
  /** Of its group. */
  freeBytes: number;
  extentBytes: number;
}

export interface Mount {
  source: string;
  target: string;
  type: string;
  options: string[];
}

export interface Table {
  kind: 'GPT' | 'MBR' | 'hybrid MBR' | 'GPT with moved entries';
  /** Partitions may lie before it. */
  end: number;
  /** In order. An extended partition stands for the logical ones in it. */
  taken: Extent[];
  /** The PARTUUID that one more partition would have, if the table has room for it. */
  nextId?: string;
}

/** In bytes a second. */
export interface Speeds {
  /** Reading the disk, with the work of a cipher. */
  converting: number;
  writing: number;
}

/** What takes room in /boot, in bytes. */
export interface BootUse {
  /** One for each kernel. */
  images: number[];
  /** All of its files. */
  used: number;
  /** Of the filesystem that holds it. */
  free: number;
}

export interface SystemDescription {
  architecture: string;
  firmware: 'UEFI' | 'BIOS';
  /** GRUB, or the name of what stands in its place. */
  loader: string;
  initramfs: string;
  keyboard: string;
  kernelOptions: string[];
  /** Root's. */
  disk?: { path: string; table?: Table };
  /** Root's disk, once it has been measured. */
  speeds?: Speeds;
  bootUse: BootUse;
  blocks: Block[];
  fstab: Mount[];
  /** What is mounted now, and swap that is in use. */
  mounts: Mount[];
}

/** Whether `source`, as fstab or the mount table spells it, names this block device. */
export const isNamed = ({ path, names }: Block, source: string): boolean =>
  [path, ...names].includes(source.replace(/^(\w+=)"(.*)"$/s, '$1$2'));

/** Returns the block device and each one that it lies on, ending with its disk. */
export function stackOf(blocks: Block[], block: Block): Block[] {
  const parent = blocks.find(({ path }) => path === block.parent);
  return [block, ...(parent ? stackOf(blocks, parent) : [])];
}
