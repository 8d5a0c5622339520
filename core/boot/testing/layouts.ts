// Descriptions of machines, for the planners.
import { GIB, MIB } from '../../filesystem/bytes';

const TYPES = { '/boot/efi': 'vfat', swap: 'swap', windows: 'ntfs', lvm: 'LVM2_member' };
const DISK = { path: '/dev/sda', names: [], type: 'disk', parent: '', uuid: '' };

/** Each partition is [use, size, changes to its block]. A use of null is space that no partition has. */
export function machine(partitions, { table, ...changes } = {}) {
  let start = MIB;
  const blocks = partitions.flatMap(([use, bytes, own], index) => {
    const [path, uuid, id] = ['/dev/sda', 'fs-', 'part-'].map((prefix) => prefix + (index + 1));
    const block = { path, uuid, id, use, start, bytes, type: 'part', parent: '/dev/sda', leastBytes: bytes / 4 };
    Object.assign(block, { filesystem: TYPES[use] ?? 'ext4' }, own);
    start += bytes;
    return use ? [{ ...block, names: [`UUID=${block.uuid}`, `PARTUUID=${id}`] }] : [];
  });
  const fstab = blocks
    .filter(({ use }) => use === 'swap' || use.startsWith('/'))
    .map(({ use, path, uuid, filesystem, source = `UUID=${uuid}`, options = [] }) => ({
      path,
      source,
      options,
      type: filesystem,
      target: use === 'swap' ? 'none' : use,
    }));
  const taken = blocks.filter(({ type }) => type === 'part').map(({ start, bytes }) => ({ start, size: bytes }));
  return {
    architecture: 'x64',
    firmware: 'UEFI',
    loader: 'GRUB',
    initramfs: 'initramfs-tools',
    kernelOptions: [],
    speeds: { converting: 500 * MIB, writing: 500 * MIB },
    bootUse: { images: [40 * MIB], used: 60 * MIB, free: 800 * MIB },
    fstab,
    blocks: [DISK, ...blocks],
    mounts: fstab.map((line) => ({ ...line, source: line.path })),
    disk: { path: '/dev/sda', table: { kind: 'GPT', end: start, taken, nextId: 'new', ...table } },
    ...changes,
  };
}

export const ESP = ['/boot/efi', 512 * MIB];
export const BIOS = { firmware: 'BIOS', table: { kind: 'MBR' } };
export const usual = (root = {}, changes = {}) => machine([ESP, ['/', 20 * GIB, root], ['swap', GIB]], changes);
export const withHome = (own, changes) => machine([ESP, ['/', 20 * GIB], ['/home', 20 * GIB, own]], changes);
export function withLvm(group = {}, changes = {}, boot = '/boot') {
  const logical = { kind: 'linear', freeBytes: 0, extentBytes: 4 * MIB, ...group };
  const inGroup = (name) => ({ type: 'lvm', parent: '/dev/sda3', logical, path: name, source: name });
  const volumes = [
    ['/', 20 * GIB, inGroup('/dev/mapper/vg-root')],
    ['/home', 9 * GIB, inGroup('/dev/mapper/vg-home')],
  ];
  return machine([ESP, [boot, GIB], ['lvm', 30 * GIB], ...volumes], changes);
}
