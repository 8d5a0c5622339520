// A disk as Debian's installer leaves it, started through firmware and GRUB.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { EMULATED } from '../rig/disk';
import { onHost, type SystemTree } from '../rig/system-tree';
import { groupMetadata } from './lvm';

const MIB = 1024 * 1024;
const FIRMWARE = '/usr/share/OVMF';
const ESP = '/boot/efi';
const BIOS_BOOT_TYPE = '21686148-6449-6E6F-744E-656564454649';
/** Where GRUB's first two sectors name the sector that each of them goes on with. */
const NEXT_SECTOR = { inBootImage: 0x5c, inCoreImage: 0x1f4 };
export const MARKER = 'a-marker-that-must-not-stay-readable';

export interface Partition {
  /** A mount point, swap, or spare for one that is left empty. */
  use: string;
  mebibytes: number;
  btrfs?: boolean;
  /** Its name in the volume group vg, which comes last on the disk. */
  logical?: string;
}

export interface Layout {
  partitions: Partition[];
  bios?: boolean;
  /** By default an MBR under BIOS, whose partitions after the first are logical ones, and otherwise a GPT. */
  table?: 'dos' | 'gpt';
  /** In the volume group. */
  freeMebibytes?: number;
}

export interface InstalledDisk {
  disk: string;
  /** QEMU's options. A test may change them while the machine is off. */
  hardware: string[];
  /** Where each partition begins, in bytes. */
  starts: Record<string, number>;
}

/**
 * Makes a fresh store of UEFI variables in `folder`, and returns QEMU's six options for OVMF, with Secure Boot or
 * without.
 */
export const firmwareOptions = (folder: string, secure = false): string[] => {
  const [code, variables] = ['code', 'variables'].map((name) => join(folder, secure ? `secure-${name}` : name));
  // The emulator cannot see the host's /usr.
  fs.copyFileSync(join(FIRMWARE, secure ? 'OVMF_CODE_4M.secboot.fd' : 'OVMF_CODE_4M.fd'), code);
  fs.copyFileSync(join(FIRMWARE, secure ? 'OVMF_VARS_4M.ms.fd' : 'OVMF_VARS_4M.fd'), variables);
  return [
    ...['-drive', `if=pflash,format=raw,readonly=on,file=${code}`],
    ...['-drive', `if=pflash,format=raw,file=${variables}`, '-global', `cfi.pflash01.secure=${secure ? 'on' : 'off'}`],
  ];
};

/** Writes `bytes` at an offset in a disk image. */
export function overwrite(disk: string, at: number, bytes: Buffer): void {
  const fd = fs.openSync(disk, 'r+');
  fs.writeSync(fd, bytes, 0, bytes.length, at);
  fs.closeSync(fd);
}

/** Fills the EFI system partition as grub-install would. */
async function writeEsp(tree: SystemTree, image: string, bootUuid: string, prefix: string): Promise<void> {
  const folder = join(tree.folder, 'boot/efi');
  const stub = `search.fs_uuid ${bootUuid} root\nset prefix=($root)${prefix}/grub\nconfigfile $prefix/grub.cfg\n`;
  for (const name of ['BOOT', 'debian']) tree.put(`boot/efi/EFI/${name}/grub.cfg`, stub);
  await tree.run(`cp /usr/lib/shim/shimx64.efi.signed /boot/efi/EFI/BOOT/BOOTX64.EFI
    cp /usr/lib/grub/x86_64-efi-signed/grubx64.efi.signed /boot/efi/EFI/BOOT/grubx64.efi`);
  await onHost('mcopy', '-s', '-i', image, join(folder, 'EFI'), '::');
  fs.rmSync(join(folder, 'EFI'), { recursive: true });
}

/** Fills the MBR as grub-install would, and the gap after it or else the first partition of a GPT. */
async function writeMbr(tree: SystemTree, disk: string, prefix: string, isGpt: boolean): Promise<void> {
  await tree.run(`cp -r /usr/lib/grub/i386-pc /boot/grub
    grub-mkimage -O i386-pc -o /tmp/core.img -p '(hd0,${isGpt ? 'gpt2' : 'msdos1'})${prefix}/grub' \
      biosdisk part_msdos part_gpt btrfs ext2`);
  const boot = fs.readFileSync(join(tree.folder, 'boot/grub/i386-pc/boot.img')).subarray(0, 440);
  const core = fs.readFileSync(join(tree.folder, 'tmp/core.img'));
  const sector = isGpt ? MIB / 512 : 1;
  boot.writeUInt32LE(sector, NEXT_SECTOR.inBootImage);
  core.writeUInt32LE(sector + 1, NEXT_SECTOR.inCoreImage);
  overwrite(disk, 0, boot);
  overwrite(disk, sector * 512, core);
}

const tableOf = ({ bios, table }: Layout) => table ?? (bios ? 'dos' : 'gpt');
const hasExtendedPartition = (layout: Layout): boolean => Boolean(layout.bios) && tableOf(layout) === 'dos';

/** The partition that the firmware needs, if any. GRUB's under BIOS has no filesystem. */
function firmwarePartitions(layout: Layout): Partition[] {
  if (!layout.bios) return [{ use: ESP, mebibytes: 64 }];
  return tableOf(layout) === 'gpt' ? [{ use: 'grub', mebibytes: 1 }] : [];
}

/** Gives each partition its start, filesystem and UUID, and returns them with the end of the last. */
function place(layout: Layout) {
  const { partitions, freeMebibytes = 0 } = layout;
  let end = MIB;
  const all = [...firmwarePartitions(layout), ...partitions].map((each, index, list) => {
    // For the record of a logical partition, or of the volume group.
    if (hasExtendedPartition(layout) ? index > 0 : each.logical && !list[index - 1].logical) end += MIB;
    const type = { swap: 'swap', grub: 'none', [ESP]: 'vfat' }[each.use] ?? (each.btrfs ? 'btrfs' : 'ext4');
    const uuid = each.use === ESP ? 'C0FF-EE00' : randomUUID();
    const source = each.logical ? `/dev/mapper/vg-${each.logical}` : `UUID=${uuid}`;
    end += each.mebibytes * MIB;
    return { ...each, type, uuid, source, start: end - each.mebibytes * MIB };
  });
  return { all, end: end + freeMebibytes * MIB };
}

type Placed = ReturnType<typeof place>['all'][number];

async function writeTable(disk: string, all: Placed[], end: number, layout: Layout): Promise<void> {
  const isExtended = hasExtendedPartition(layout);
  const line = (start: number, bytes: number, type: string) => `${start / 512},${bytes / 512},${type}`;
  const logical = all.filter((each) => each.logical);
  const lines = all
    .filter((each) => !each.logical)
    .map(({ start, mebibytes, type }) =>
      line(start, mebibytes * MIB, { vfat: 'U', swap: 'S', none: BIOS_BOOT_TYPE }[type] ?? 'L'),
    );
  const outer = (isExtended ? all[1] : logical[0])?.start - MIB;
  if (outer) lines.splice(isExtended ? 1 : lines.length, 0, line(outer, end - outer, isExtended ? 'Ex' : 'V'));
  fs.writeFileSync(disk, '');
  fs.truncateSync(disk, end + MIB);
  await onHost('sh', '-c', 'echo "$1" | sfdisk -q "$0"', disk, [`label: ${tableOf(layout)}`, ...lines].join('\n'));
  if (logical.length > 0) overwrite(disk, outer, groupMetadata(end - outer, logical));
}

/** Makes the filesystem or swap. Its free space holds the marker, as if files had been deleted there. */
async function format(tree: SystemTree, image: string, { use, type, uuid, mebibytes }: Placed): Promise<void> {
  for (let at = 8; at < mebibytes && use !== '/boot'; at += 8) overwrite(image, at * MIB, Buffer.from(MARKER));
  const files = join(tree.folder, use);
  if (type === 'swap') {
    await onHost('mkswap', '-U', uuid, image);
    return;
  }
  if (type === 'btrfs') {
    // The host's mkfs.btrfs may be too old to make a subvolume.
    const script = `cd "$0"; mkdir -p ../top/@rootfs; cp -al . ../top/@rootfs; mount --bind .. mnt; mount -t proc proc proc
      chroot . mkfs.btrfs -qfK -m single -U $1 --rootdir /mnt/top --subvol @rootfs /mnt/partition; rm -r ../top`;
    await onHost('unshare', '--mount', 'sh', '-ec', script, tree.folder, uuid);
    return;
  }
  await onHost('mke2fs', '-qF', '-t', 'ext4', '-b', '4096', '-E', 'nodiscard', '-U', uuid, '-d', files, image);
  if (use !== '/') await onHost('find', files, '-mindepth', '1', '-delete');
}

/** Makes a bootable disk image in `folder` from the tree, which it uses up. Throws if a program fails. */
export async function install(tree: SystemTree, folder: string, layout: Layout): Promise<InstalledDisk> {
  const disk = join(folder, 'disk');
  const { all, end } = place(layout);
  await writeTable(disk, all, end, layout);

  const [root, boot, swap] = ['/', '/boot', 'swap'].map((use) => all.find((each) => each.use === use));
  const used = all.filter(({ use }) => use !== 'spare' && use !== 'grub');
  const lines = used
    .toSorted((one, other) => one.use.localeCompare(other.use))
    .map(
      ({ use, source, type, btrfs }) =>
        `${source} ${use === 'swap' ? 'none' : use} ${type} ${btrfs ? 'subvol=@rootfs' : 'defaults'} 0 0\n`,
    );
  tree.put('etc/fstab', lines.join(''));
  if (!layout.bios) tree.put('etc/initramfs-tools/conf.d/resume', `RESUME=${swap.source}\n`);
  const line = layout.bios ? `${EMULATED} resume=${swap.source}` : EMULATED;
  tree.put(
    'etc/default/grub.d/0-serial.cfg',
    `GRUB_TIMEOUT=0\nGRUB_TERMINAL=console\nGRUB_CMDLINE_LINUX_DEFAULT=\nGRUB_CMDLINE_LINUX="${line}"\n`,
  );
  const bootInRoot = root.btrfs ? '/@rootfs/boot' : '/boot';
  const prefix = boot ? '' : bootInRoot;
  const [kernel] = fs.readdirSync(join(tree.folder, 'usr/lib/modules'));
  const options = `root=${root.source} ro ${root.btrfs ? 'rootflags=subvol=@rootfs ' : ''}${EMULATED}`;
  tree.put(
    'boot/grub/grub.cfg',
    `linux ${prefix}/vmlinuz-${kernel} ${options}\ninitrd ${prefix}/initrd.img-${kernel}\nboot\n`,
  );
  await tree.run('rm -r /var/lib/apt/lists/*');
  if (layout.bios) await writeMbr(tree, disk, prefix, tableOf(layout) === 'gpt');

  // The deepest first, since each takes its files out of the tree.
  for (const partition of used.toSorted((one, other) => other.use.length - one.use.length)) {
    const image = join(folder, 'partition');
    fs.writeFileSync(image, '');
    fs.truncateSync(image, partition.mebibytes * MIB);
    if (partition.use === ESP) {
      await onHost('mkfs.fat', '-i', partition.uuid.replace('-', ''), image);
      await writeEsp(tree, image, (boot ?? root).uuid, prefix);
    } else {
      await format(tree, image, partition);
    }
    await onHost('dd', `if=${image}`, `of=${disk}`, 'bs=1M', `seek=${partition.start / MIB}`, 'conv=notrunc,sparse');
    fs.rmSync(image);
  }
  const drive = `if=none,id=disk,format=raw,cache=unsafe,file=${disk}`;
  // Without graphics SeaBIOS speaks on the serial port.
  const firmware = layout.bios ? ['-machine', 'graphics=off'] : firmwareOptions(folder);
  return {
    disk,
    hardware: ['-drive', drive, '-device', 'virtio-blk-pci,drive=disk,serial=system,bootindex=1', ...firmware],
    starts: Object.fromEntries(all.map(({ use, start }) => [use, start])),
  };
}
