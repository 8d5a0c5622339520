// What a system uses each of its partitions for. Whatever has not been tested is refused here, by name.
import { CofferError } from '../base/errors';
import { isNamed, stackOf, type Block, type Mount, type SystemDescription } from './description';

export interface Uses {
  root: Block;
  /** By mount point, root first. */
  volumes: Map<Block, string>;
  /** Other partitions on root's disk that could be encrypted with the system, by mount point. */
  data: Map<Block, string>;
  swaps: Block[];
  boot?: Block;
  esp?: Block;
  /** Mount points whose files stay readable. */
  leftPlain: string[];
}

export const ESP = '/boot/efi';
/** Folders that users expect to be encrypted with the system, even when they are partitions of their own. */
const SYSTEM_FOLDERS = /^\/($|(etc|home|opt|root|srv|tmp|usr|var)(\/|$))/;
const NAMES: Record<string, string> = { lvm: 'LVM', crypt: 'LUKS', btrfs: 'Btrfs', xfs: 'XFS', zfs: 'ZFS' };
const SHRINKABLE = ['ext4', 'btrfs'];

/** Throws 'system-unsupported', which names `what` as the thing that system encryption has not been tested with. */
export function refuseUnsupported(what: string): never {
  throw new CofferError('system-unsupported', { what: NAMES[what] ?? what.replace(/^raid\d*$/, 'RAID') });
}

function blockOf({ blocks }: SystemDescription, source: string): Block | undefined {
  const found = blocks.filter((block) => isNamed(block, source));
  const twins = blocks.filter(({ uuid }) => uuid && uuid === found[0]?.uuid);
  if (found.length > 1 || twins.length > 1) throw new CofferError('system-names-ambiguous', { source });
  return found[0];
}

function requireSupported(system: SystemDescription, block: Block, filesystems: string[]): void {
  const [, ...layers] = stackOf(system.blocks, block).reverse();
  for (const { type, logical } of layers.length > 0 ? layers : [block]) {
    if (type !== 'part' && type !== 'lvm') refuseUnsupported(type);
    if (type === 'lvm' && logical?.kind !== 'linear') refuseUnsupported(`LVM (${logical?.kind})`);
  }
  if (!filesystems.includes(block.filesystem)) refuseUnsupported(block.filesystem);
}

function checkMachine({ architecture, loader, initramfs, firmware, disk, ...system }: SystemDescription): void {
  if (architecture !== 'x64') refuseUnsupported(architecture);
  if (loader !== 'GRUB') refuseUnsupported(loader);
  if (!['initramfs-tools', 'dracut'].includes(initramfs)) refuseUnsupported(initramfs);
  const table = disk?.table?.kind;
  if (table !== 'GPT' && table !== 'MBR') refuseUnsupported(`${firmware} + ${table}`);
  if (system.fstab.some(({ options }) => options.includes('x-systemd.growfs'))) refuseUnsupported('x-systemd.growfs');
  // Shrinking may move a swap file away from its offset, and a device's name would lead to ciphertext.
  const resumes = system.kernelOptions.find((word) => /^resume(_offset=|=(?!UUID=|LABEL=))/.test(word));
  if (resumes) refuseUnsupported(resumes);
}

/** Whether a data partition lies on root's disk, and is of a kind that the boot stage can convert and open. */
function canJoinSystem({ blocks, disk }: SystemDescription, block: Block): boolean {
  const [bottom, ...layers] = stackOf(blocks, block).reverse();
  const isOrdinary = ({ type, logical }: Block): boolean => type === 'part' || logical?.kind === 'linear';
  return bottom.path === disk!.path && layers.every(isOrdinary) && SHRINKABLE.includes(block.filesystem);
}

function addFstabLine(system: SystemDescription, uses: Uses, { source, target, type, options }: Mount): void {
  const block = blockOf(system, source);
  const mayBeAbsent = options.includes('noauto') || options.includes('nofail');
  if (!block) {
    // A file, a share or a tmpfs is no partition.
    if (/^(\w+=|\/dev\/)/.test(source) && !mayBeAbsent) throw new CofferError('system-names-device', { source });
  } else if (target === ESP || target === '/boot') {
    if (block.type !== 'part') refuseUnsupported(`${target} (${block.path})`);
    requireSupported(system, block, target === ESP ? ['vfat'] : ['ext2', 'ext3', 'ext4']);
    uses[target === ESP ? 'esp' : 'boot'] = block;
  } else if (type === 'swap' || uses.volumes.has(block) || SYSTEM_FOLDERS.test(target)) {
    requireSupported(system, block, type === 'swap' ? ['swap'] : SHRINKABLE);
    const isNew = !uses.volumes.has(block) && !uses.swaps.includes(block);
    const isElsewhere = stackOf(system.blocks, block).at(-1)!.path !== system.disk!.path;
    if (isNew && type !== 'swap' && (isElsewhere || mayBeAbsent)) refuseUnsupported(`${target} (${block.path})`);
    if (isNew && type === 'swap') uses.swaps.push(block);
    else if (isNew) uses.volumes.set(block, target);
  } else if (canJoinSystem(system, block) && !options.includes('noauto')) {
    if (!uses.data.has(block)) uses.data.set(block, target);
  } else {
    uses.leftPlain.push(target);
  }
}

/** Returns what fstab calls by its device, with the UUID that still leads to it once it lies inside a volume. */
export function renamedSources(system: SystemDescription, { volumes, swaps }: Uses): Record<string, string> {
  const renamed: Record<string, string> = {};
  for (const { source } of system.fstab) {
    const block = [...volumes.keys(), ...swaps].find((each) => isNamed(each, source));
    if (block && !/^(UUID=|LABEL=|\/dev\/disk\/by-uuid\/)/.test(source)) renamed[source] = block.uuid;
  }
  return renamed;
}

/** Refuses a partition that is in use without a line in fstab, since it would stay readable without a warning. */
function checkMounts(system: SystemDescription, { volumes, swaps }: Uses): void {
  for (const { source, target, type } of system.mounts) {
    if (type !== 'swap' && !SYSTEM_FOLDERS.test(target)) continue;
    if (type === 'zfs') refuseUnsupported(type);
    const block = system.blocks.find((each) => isNamed(each, source));
    // Images, memory, and what a user has mounted in a home, are not the system's partitions.
    if (!block || /^\/dev\/(loop|zram)/.test(block.path) || target.split('/').length > 3) continue;
    if (!volumes.has(block) && !swaps.includes(block)) throw new CofferError('system-not-in-fstab', { source });
  }
}

/**
 * Sorts the partitions in fstab into volumes to encrypt, swap, /boot, the EFI system partition and the rest. Throws
 * 'system-unsupported', 'system-names-ambiguous' if a name fits two devices, 'system-names-device'
 * if one fits none, and 'system-not-in-fstab'.
 */
export function usesOf(system: SystemDescription): Uses {
  const mounted = system.mounts.findLast(({ target }) => target === '/')!;
  const root = blockOf(system, mounted.source) ?? refuseUnsupported(mounted.type);
  requireSupported(system, root, SHRINKABLE);
  checkMachine(system);
  const uses: Uses = { root, volumes: new Map([[root, '/']]), data: new Map(), swaps: [], leftPlain: [] };
  for (const line of system.fstab) addFstabLine(system, uses, line);
  // A Btrfs with a data subvolume may have a system folder on a later line.
  for (const block of uses.volumes.keys()) uses.data.delete(block);
  checkMounts(system, uses);
  if (system.firmware === 'UEFI' && !uses.esp) refuseUnsupported(`UEFI without ${ESP}`);
  if (root.logical && !uses.boot) refuseUnsupported('LVM without /boot');
  return uses;
}
