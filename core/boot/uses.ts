// What a system uses each of its partitions for. Whatever has not been tested is refused here, by name.
import { CofferError } from '../base/errors';
import { isNamed, stackOf, type Block, type Mount, type SystemDescription } from './description';

export interface Uses {
  root: Block;
  /** By mount point, root first. */
  volumes: Map<Block, string>;
  swaps: Block[];
  boot?: Block;
  esp?: Block;
  /** Mount points whose files stay readable. */
  leftPlain: string[];
  /** What fstab calls by its device, with the UUID that still leads to it once it lies inside a volume. */
  renamed: Record<string, string>;
}

export const ESP = '/boot/efi';
/** People would take these for encrypted. */
const OWN_TREES = /^\/($|(etc|home|opt|root|srv|tmp|usr|var)(\/|$))/;
const NAMES: Record<string, string> = { lvm: 'LVM', crypt: 'LUKS', btrfs: 'Btrfs', xfs: 'XFS', zfs: 'ZFS' };
const TABLES = { UEFI: 'GPT', BIOS: 'MBR' };
const SHRINKABLE = ['ext4', 'btrfs'];

export function refuse(what: string): never {
  throw new CofferError('system-unsupported', { what: NAMES[what] ?? what.replace(/^raid\d*$/, 'RAID') });
}

function blockOf({ blocks }: SystemDescription, source: string): Block | undefined {
  const found = blocks.filter((block) => isNamed(block, source));
  const twins = blocks.filter(({ uuid }) => uuid && uuid === found[0]?.uuid);
  if (found.length > 1 || twins.length > 1) throw new CofferError('system-names-ambiguous', { source });
  return found[0];
}

function requirePlain(system: SystemDescription, block: Block, filesystems: string[]): void {
  const [, ...layers] = stackOf(system.blocks, block).reverse();
  for (const { type, logical } of layers.length > 0 ? layers : [block]) {
    if (type !== 'part' && type !== 'lvm') refuse(type);
    if (type === 'lvm' && logical?.kind !== 'linear') refuse(`LVM (${logical?.kind})`);
    if (type === 'lvm' && system.initramfs === 'dracut') refuse('dracut + LVM');
  }
  if (!filesystems.includes(block.filesystem)) refuse(block.filesystem);
}

function checkMachine({ architecture, loader, initramfs, firmware, disk, ...system }: SystemDescription): void {
  if (architecture !== 'x64') refuse(architecture);
  if (loader !== 'GRUB') refuse(loader);
  if (!['initramfs-tools', 'dracut'].includes(initramfs)) refuse(initramfs);
  if (disk?.table?.kind !== TABLES[firmware]) refuse(`${firmware} + ${disk?.table?.kind}`);
  if (system.fstab.some(({ options }) => options.includes('x-systemd.growfs'))) refuse('x-systemd.growfs');
  // The boot stage could not see an image in a swap file, and a device's name would lead to ciphertext.
  const resumes = system.kernelOptions.find((word) => /^resume(_offset=|=(?!UUID=|LABEL=))/.test(word));
  if (resumes) refuse(resumes);
  if (system.onBattery) throw new CofferError('system-on-battery');
}

function takeLine(system: SystemDescription, uses: Uses, { source, target, type, options }: Mount): void {
  const block = blockOf(system, source);
  const mayBeAbsent = options.includes('noauto') || options.includes('nofail');
  if (!block) {
    // A file, a share or a tmpfs is no partition.
    if (/^(\w+=|\/dev\/)/.test(source) && !mayBeAbsent) throw new CofferError('system-names-device', { source });
  } else if (target === ESP || target === '/boot') {
    if (block.type !== 'part') refuse(`${target} (${block.path})`);
    requirePlain(system, block, target === ESP ? ['vfat'] : ['ext2', 'ext3', 'ext4']);
    uses[target === ESP ? 'esp' : 'boot'] = block;
  } else if (type === 'swap' || uses.volumes.has(block) || OWN_TREES.test(target)) {
    requirePlain(system, block, type === 'swap' ? ['swap'] : SHRINKABLE);
    const isNew = !uses.volumes.has(block) && !uses.swaps.includes(block);
    const isElsewhere = stackOf(system.blocks, block).at(-1)!.path !== system.disk!.path;
    if (isNew && type !== 'swap' && (isElsewhere || mayBeAbsent)) refuse(`${target} (${block.path})`);
    if (isNew && type === 'swap') uses.swaps.push(block);
    else if (isNew) uses.volumes.set(block, target);
    if (!/^(UUID=|LABEL=|\/dev\/disk\/by-uuid\/)/.test(source)) uses.renamed[source] = block.uuid;
  } else uses.leftPlain.push(target);
}

/** What is in use without a line in fstab would silently stay readable. */
function checkMounts(system: SystemDescription, { volumes, swaps }: Uses): void {
  for (const { source, target, type } of system.mounts) {
    if (type !== 'swap' && !OWN_TREES.test(target)) continue;
    if (type === 'zfs') refuse(type);
    const block = system.blocks.find((each) => isNamed(each, source));
    // Images, memory, and what a user has mounted in a home, are not the system's partitions.
    if (!block || /^\/dev\/(loop|zram)/.test(block.path) || target.split('/').length > 3) continue;
    if (!volumes.has(block) && !swaps.includes(block)) throw new CofferError('system-not-in-fstab', { source });
  }
}

export function usesOf(system: SystemDescription): Uses {
  const mounted = system.mounts.findLast(({ target }) => target === '/')!;
  const root = blockOf(system, mounted.source) ?? refuse(mounted.type);
  requirePlain(system, root, SHRINKABLE);
  checkMachine(system);
  const uses: Uses = { root, volumes: new Map([[root, '/']]), swaps: [], leftPlain: [], renamed: {} };
  for (const line of system.fstab) takeLine(system, uses, line);
  checkMounts(system, uses);
  if (system.firmware === 'UEFI' && !uses.esp) refuse(`UEFI without ${ESP}`);
  if (root.logical && !uses.boot) refuse('LVM without /boot');
  return uses;
}
