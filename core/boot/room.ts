// Making room while the system runs: for the headers, and for a /boot of its own. Every step can be run again.
import { mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { BTRFS_SUPERBLOCK } from '../filesystem/probe';
import { isMountPoint } from '../os/kernel';
import { runProgram, tryProgram } from '../os/programs';
import { replaceFile } from './files';
import { changeDevice, partitionPath, plainBytes, readPartition } from './partitions';
import { filesystemLimit } from './plan';
import { RUN_FOLDER, type Room, type SystemRecord } from './record';
import { listBlocks } from './survey';
import { addPartition } from './table';
import { ESP } from './uses';

const BTRFS_DEVICE_NUMBER = BTRFS_SUPERBLOCK + 0xc9;

/**
 * Makes room for the headers where that works while mounted: it grows logical volumes and shrinks Btrfs. Shrinking ext4
 * is left to the boot stage. Throws 'program-missing' or 'program-failed'.
 */
export async function resizeMounted({ volumes }: SystemRecord): Promise<void> {
  const blocks = await listBlocks();
  for (const volume of volumes) {
    const { path, bytes, filesystem } = blocks.find(({ id }) => id === volume.id)!;
    if (bytes < volume.bytes) await runProgram('lvm', ['lvextend', '--size', `${volume.bytes}b`, path]);
    const limit = filesystemLimit(volume.bytes);
    if (filesystem !== 'btrfs' || (await readPartition(volume, plainBytes))! <= limit) continue;
    const device = await readPartition(volume, (host) => host.read(8, BTRFS_DEVICE_NUMBER).readBigUInt64LE());
    await runProgram('btrfs', ['filesystem', 'resize', `${device}:${limit}`, volume.mountPoint]);
    await runProgram('sync', []);
  }
}

/** Whether root's filesystem fits the size that the record gives root, so that /boot can have the rest. */
export const hasRoom = ({ volumes: [root] }: SystemRecord): Promise<boolean> =>
  readPartition(root, (host) => plainBytes(host)! <= root.bytes);

/**
 * Returns `fstab` with a line for the /boot that has this UUID, before any line for a mount inside /boot. An fstab
 * that has a line for /boot stays as it is.
 */
export function fstabWithBoot(fstab: string, uuid: string): string {
  if (/^[ \t]*[^#\s]\S*[ \t]+\/boot\/?[ \t]/m.test(fstab)) return fstab;
  const at = fstab.search(/^[ \t]*[^#\s]\S*[ \t]+\/boot\//m);
  const [before, after] = at < 0 ? [fstab.replace(/\n?$/, '\n'), ''] : [fstab.slice(0, at), fstab.slice(at)];
  return `${before}UUID=${uuid} /boot ext4 defaults 0 2\n${after}`;
}

async function makePartition({ volumes: [root], boot }: SystemRecord, { start, bytes }: Room): Promise<void> {
  const { parent } = (await listBlocks()).find(({ id }) => id === root.id)!;
  await changeDevice(parent, (disk) => addPartition(disk, boot.id, { start, size: bytes }, root));
  // The new partition may have a lower number than root, and cannot be added before root has been made smaller.
  await tryProgram('partx', ['--update', parent]);
  await runProgram('partx', ['--update', parent]);
  await runProgram('udevadm', ['settle']);
}

async function fillPartition({ boot }: SystemRecord): Promise<void> {
  const device = realpathSync(partitionPath(boot));
  const folder = join(RUN_FOLDER, 'new-boot');
  // What root or an earlier partition left there would otherwise stay readable.
  await runProgram('blkdiscard', ['--force', '--zeroout', device]);
  await runProgram('mke2fs', ['-q', '-F', '-t', 'ext4', '-E', 'nodiscard', '-U', boot.uuid, device]);
  mkdirSync(folder, { recursive: true });
  await runProgram('mount', ['-t', 'ext4', device, folder]);
  await runProgram('cp', ['--archive', '--one-file-system', '/boot/.', folder]).finally(() =>
    runProgram('umount', [folder]),
  );
  await runProgram('udevadm', ['settle']);
}

/** Mounts `device` on /boot, and the EFI system partition again inside it if that was mounted. Throws 'program-failed'. */
export async function mountBoot(device: string): Promise<void> {
  await runProgram('systemctl', ['daemon-reload']);
  const hadEsp = isMountPoint(ESP);
  if (hadEsp) await runProgram('umount', [ESP]);
  await runProgram('mount', [device, '/boot']);
  if (!hadEsp) return;
  mkdirSync(ESP, { recursive: true });
  if (!isMountPoint(ESP)) await runProgram('mount', [ESP]);
}

/**
 * Makes the /boot partition that the record asks for, if any, copies /boot into it and mounts it. The old files stay
 * under the new mount, and can still start the system until that is encrypted. Throws 'system-changed' if the planned
 * space is no longer free, and 'program-failed'.
 */
export async function moveBoot(record: SystemRecord): Promise<void> {
  if (!record.room || isMountPoint('/boot')) return;
  await makePartition(record, record.room);
  await fillPartition(record);
  replaceFile('/etc/fstab', fstabWithBoot(readFileSync('/etc/fstab', 'utf8'), record.boot.uuid));
  await mountBoot(realpathSync(partitionPath(record.boot)));
  if (record.esp && !isMountPoint(ESP)) await runProgram('mount', [ESP]);
}
