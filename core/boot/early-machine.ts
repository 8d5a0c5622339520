// The real machine, as the initramfs has it.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { readBytes } from '../filesystem/bytes';
import { listKernelFolder, readKernelFile } from '../os/kernel';
import { runProgram, tryProgram } from '../os/programs';
import { shrinkPlainFilesystem } from '../rewrite/shrink';
import { blockDeviceOf, withDisk } from '../volume/disk';
import { storeBootPassword } from './boot-password';
import { findOuterPartition } from './hidden/outer-partition';
import { mapPartition, withMapping } from './mapping';
import { waitForPartition, changePartition, partitionPath, readPartition } from './partitions';
import { HEADERS_FILE, RESCUE_HEADERS, RUN_FOLDER, type SystemPartition, type SystemRecord } from './record';
import type { EarlyMachine, Mapping, PlainShrink } from './boot-environment';
import { resumeOffsetsIn } from './swap';
import type { ESP } from './uses';

const UNITS_FOLDER = '/run/systemd/system';
const HIBERNATE_LOCATION = '/sys/firmware/efi/efivars/HibernateLocation-8cf2644b-4b0b-428f-9387-6d876050dc67';
/** e2fsck found nothing, or mended what it found. */
const E2FSCK_SUCCESS = [0, 1];

/** Checks an ext filesystem and repairs what is safe to repair. Throws 'program-failed' if damage remains. */
export async function checkFilesystem(path: string): Promise<void> {
  const { status, output } = await tryProgram('e2fsck', ['-f', '-p', path]);
  if (!E2FSCK_SUCCESS.includes(status)) throw new CofferError('program-failed', { program: 'e2fsck', output });
}

async function shrink(partition: SystemPartition, request: PlainShrink, operation: Operation): Promise<void> {
  await checkFilesystem(partitionPath(partition));
  await changePartition(partition, (host) => shrinkPlainFilesystem(host, request, operation));
}

async function verifyMapping(partition: SystemPartition, mapping: Mapping): Promise<void> {
  const { cipher, area } = mapping;
  const ours = await readPartition(partition, (host) =>
    withDisk(host, mapping, { ...area, readOnly: true }, (disk) => readBytes(blockDeviceOf(disk), 0, area.size)),
  );
  const theirs = await withMapping(partition, mapping, (device) => readFileSync(device), true);
  if (!ours.equals(theirs)) throw new CofferError('system-unsupported', { what: `dm-crypt + ${cipher}` });
}

/**
 * Mounts the ext4 filesystem on `device` in a folder under /run while `use` runs. Throws 'program-failed' if it cannot.
 */
export async function withMounted<Result>(
  device: string,
  access: 'ro' | 'rw',
  use: (folder: string) => Promise<Result> | Result,
): Promise<Result> {
  const folder = join(RUN_FOLDER, basename(device));
  mkdirSync(folder, { recursive: true });
  await runProgram('mount', ['-t', 'ext4', '-o', access, device, folder]);
  try {
    return await use(folder);
  } finally {
    await runProgram('umount', [folder]);
  }
}

/** Waits for the system's /boot partition, and mounts it read-only while `use` runs. Throws as `withMounted` does. */
export const withBoot = <Result>(
  { boot }: SystemRecord,
  use: (folder: string) => Promise<Result> | Result,
): Promise<Result> => waitForPartition(boot).then(() => withMounted(partitionPath(boot), 'ro', use));

async function savedHeaders(record: SystemRecord): Promise<Buffer | undefined> {
  if (existsSync(RESCUE_HEADERS)) return readFileSync(RESCUE_HEADERS);
  return withBoot(record, (folder) => {
    const headers = existsSync(join(folder, HEADERS_FILE)) ? readFileSync(join(folder, HEADERS_FILE)) : undefined;
    return headers?.some(Boolean) ? headers : undefined;
  });
}

/**
 * Lets this start succeed without /boot or the EFI system partition, which may be gone, by replacing its mount unit
 * with one that is skipped. Masking the unit would make systemd mount nothing at all, and leave root read-only.
 */
export function startWithout(mountPoint: '/boot' | typeof ESP): void {
  mkdirSync(UNITS_FOLDER, { recursive: true });
  const unit = `[Unit]\nConditionPathExists=!/\n[Mount]\nWhat=tmpfs\nWhere=${mountPoint}\nType=tmpfs\n`;
  writeFileSync(join(UNITS_FOLDER, `${mountPoint.slice(1).replace('/', '-')}.mount`), unit);
}

/** Looks wherever initramfs-tools, dracut and systemd do. */
function resumeOffsets(): number[] {
  const dracutFiles = listKernelFolder('/etc/cmdline.d').map((name) => join('/etc/cmdline.d', name));
  const files = ['/proc/cmdline', HIBERNATE_LOCATION, ...dracutFiles].map((path) => readKernelFile(path));
  return resumeOffsetsIn([...files, `resume_offset=${process.env.resume_offset}`]);
}

/** Gives the boot stage the real partitions, dm-crypt and keyring. The caller adds the loading of a hidden system. */
export const earlyMachine = (record: SystemRecord): Omit<EarlyMachine, 'loadHidden'> => ({
  waitFor: waitForPartition,
  read: readPartition,
  change: changePartition,
  shrink,
  map: mapPartition,
  verifyMapping,
  savedHeaders: () => savedHeaders(record),
  resumeOffsets,
  findOuterPartition: () => findOuterPartition(record),
  storeBootPassword,
});
