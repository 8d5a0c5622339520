// Describing the running machine for the planner. It only reads.
import { existsSync, lstatSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { logFailure } from '../base/debug-log';
import { listKernelFolder, mountTable, readKernelFile, unescapeKernelPath } from '../os/kernel';
import { findProgram, runProgram, tryProgram } from '../os/programs';
import { leastExtSize } from '../rewrite/resizers/ext';
import { plainDeviceOf } from '../volume/disk';
import {
  isNamed,
  stackOf,
  type Block,
  type BootUse,
  type LogicalVolume,
  type Mount,
  type SystemDescription,
} from './description';
import { distribution } from './distribution';
import { promptLayout } from './keyboard';
import { readDevice } from './partitions';
import { readTable } from './table';
import { validate } from './validation';

const SYSFS_SECTOR = 512;
const TAGS = ['UUID', 'LABEL', 'PARTUUID', 'PARTLABEL'];
const COLUMNS = ['PATH', 'TYPE', 'PKNAME', 'KNAME', 'FSTYPE', 'START', 'SIZE', 'MAJ:MIN', ...TAGS];
const EFI_VARIABLES = '/sys/firmware/efi/efivars';
/** `leastExtSize` can be 2% too low, and the shrink's journal needs some room too. */
const EXT_SIZE_MARGIN = 1.03;

/** Returns the words of the running kernel's command line. Quotes keep a word together, and stay in it. */
export const kernelOptions = (): string[] => readKernelFile('/proc/cmdline').match(/(?:[^\s"]|"[^"]*")+/g) ?? [];

/** Lists every block device once, from lsblk and udev. Throws 'program-missing' or 'program-failed'. */
export async function listBlocks(): Promise<Block[]> {
  const output = await runProgram('lsblk', ['--json', '--list', '--paths', '--bytes', '--output', COLUMNS.join()]);
  const cell = z.nullish(z.union([z.string(), z.number()]));
  const rowSchema = z.object(Object.fromEntries(COLUMNS.map((column) => [column.toLowerCase(), cell])));
  const schema = z.object({ blockdevices: z.array(rowSchema) });
  const rows = validate(schema, JSON.parse(output), "lsblk's output").blockdevices;
  // A device that is built on several is listed under each.
  return [...new Map(rows.map((row) => [row.path, row])).values()].map((row) => {
    const text = (name: string): string => String(row[name.toLowerCase()] ?? '');
    const links = readKernelFile(`/run/udev/data/b${text('maj:min')}`).match(/(?<=^S:).*/gm) ?? [];
    const tags = TAGS.filter(text).map((tag) => `${tag}=${text(tag)}`);
    return {
      path: text('path'),
      type: text('type'),
      filesystem: text('fstype'),
      uuid: text('uuid'),
      label: text('label'),
      names: [text('kname'), ...links.map((link) => `/dev/${link}`), ...tags],
      parent: String(rows.find(({ kname }) => kname === row.pkname)?.path ?? ''),
      id: readKernelFile(`/sys/dev/block/${text('maj:min')}/dm/uuid`) || text('partuuid'),
      start: Number(row.start) * SYSFS_SECTOR,
      bytes: Number(row.size),
    };
  });
}

/** Returns the lines of /etc/fstab, or none if it cannot be read. Throws 'program-missing'. */
export async function readFstab(): Promise<Mount[]> {
  const columns = '--output=SOURCE,TARGET,FSTYPE,OPTIONS';
  const { status, stdout } = await tryProgram('findmnt', ['--fstab', '--json', columns]);
  if (status !== 0) return [];
  const cell = z.nullish(z.string());
  const schema = z.object({
    filesystems: z.array(z.object({ source: cell, target: cell, fstype: cell, options: cell })),
  });
  const rows = validate(schema, JSON.parse(stdout), "findmnt's output").filesystems;
  return rows.map(({ source, target, fstype, options }) => ({
    source: source ?? '',
    target: target?.replace(/(?<=.)\/$/, '') ?? '',
    type: fstype ?? '',
    options: options?.split(',') ?? [],
  }));
}

function readMounts(): Mount[] {
  const swaps = readKernelFile('/proc/swaps').match(/^\/\S+/gm) ?? [];
  return [
    ...mountTable().map(({ source, point, type, options }) => ({ source, target: point, type, options })),
    ...swaps.map((path) => ({ source: unescapeKernelPath(path), target: 'none', type: 'swap', options: [] })),
  ];
}

async function logicalVolumeOf({ path }: Block): Promise<LogicalVolume> {
  const columns = '--options=lv_layout,lv_role,pv_count,vg_free,vg_extent_size';
  const output = await runProgram('lvm', ['lvs', '--noheadings', '--units=b', '--nosuffix', columns, path]);
  const [layout, role, disks, free, extent] = output.split('\n').at(-1)!.trim().split(/\s+/);
  const kindOnOneDisk = role === 'public' ? layout : role;
  const kind = disks === '1' ? kindOnOneDisk : `${disks} PVs`;
  return { kind, freeBytes: Number(free), extentBytes: Number(extent) };
}

async function leastBytesOf({ path, filesystem }: Block, mountPoint: string): Promise<number | undefined> {
  if (filesystem === 'btrfs') {
    const { stdout } = await tryProgram('btrfs', ['inspect-internal', 'min-dev-size', mountPoint]);
    return Number(/^(\d+) bytes/.exec(stdout)?.[1]) || undefined;
  }
  try {
    const least = await readDevice(path, (host) => leastExtSize(plainDeviceOf(host)));
    return Math.ceil(least * EXT_SIZE_MARGIN);
  } catch (error) {
    // It may be a filesystem that is none of the system's. If it does have to shrink, the planner refuses.
    logFailure('measuring an ext filesystem')(error);
    return undefined;
  }
}

function measureBoot(): BootUse {
  const sizeOf = (name: string): number => lstatSync(join('/boot', name)).size;
  const names = listKernelFolder('/boot');
  const { bavail, bsize } = statfsSync('/boot');
  return {
    images: names.filter((name) => name.startsWith(distribution.initramfsName(''))).map(sizeOf),
    used: names.reduce((sum, name) => sum + sizeOf(name), 0),
    free: bavail * bsize,
  };
}

function loaderName(): string {
  const hasVariable = (name: string): boolean => listKernelFolder(EFI_VARIABLES).some((each) => each.startsWith(name));
  if (existsSync('/run/ostree-booted')) return 'ostree';
  if (hasVariable('StubInfo-')) return 'UKI';
  if (!kernelOptions().some((word) => word.startsWith('BOOT_IMAGE='))) {
    return hasVariable('LoaderInfo-') ? 'systemd-boot' : 'EFI stub';
  }
  const { updateMenu } = distribution.grubPrograms;
  return findProgram(updateMenu) ? 'GRUB' : `GRUB without ${updateMenu}`;
}

/**
 * Describes the disks, mounts, firmware and boot loader for `planEncryption`. It needs root, to read the partition
 * table. Throws 'program-missing' or 'program-failed'.
 */
export async function describeSystem(): Promise<SystemDescription> {
  const blocks = await listBlocks();
  const mounts = readMounts();
  for (const block of blocks) {
    const mount = mounts.find(({ source }) => isNamed(block, source));
    if (block.type === 'lvm') block.logical = await logicalVolumeOf(block);
    if (mount && ['ext4', 'btrfs'].includes(block.filesystem)) {
      block.leastBytes = await leastBytesOf(block, mount.target);
    }
  }
  const { source } = mounts.findLast(({ target }) => target === '/')!;
  const root = blocks.find((block) => isNamed(block, source));
  const path = root && stackOf(blocks, root).at(-1)!.path;
  return {
    blocks,
    mounts,
    fstab: await readFstab(),
    kernelOptions: kernelOptions(),
    architecture: process.arch,
    firmware: existsSync('/sys/firmware/efi') ? 'UEFI' : 'BIOS',
    loader: loaderName(),
    initramfs: distribution.initramfsTool(),
    keyboard: promptLayout(),
    bootUse: measureBoot(),
    disk: path ? { path, table: await readDevice(path, readTable) } : undefined,
  };
}
