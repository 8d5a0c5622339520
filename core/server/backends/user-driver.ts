// Mounts without administrator rights: the disk is shown as a FUSE file, and fuse2fs or ntfs-3g mounts that file.
import type { ChildProcess } from 'node:child_process';
import { closeSync, mkdirSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { builtFile } from '../../../native/addon/load';
import { logFailure } from '../../base/debug-log';
import { CofferError } from '../../base/errors';
import { waitUntil } from '../../base/wait';
import { extJournalIsPending } from '../../filesystem/probe';
import { isMountPoint } from '../../os/kernel';
import { requireProgram, resultOf, startProgram } from '../../os/programs';
import { slotFolder } from '../../slots/slot-folder';
import { blockDeviceOf } from '../../volume/disk';
import { Attachment } from '../attachment';
import {
  accessOptionsOf,
  genericOptionsOf,
  isSynchronous,
  mountOptionsOf,
  nameOfOption,
  NTFS_3G_OPTIONS,
  OWNER_OPTIONS,
  ownershipOf,
} from '../mount-options';
import { exposeDisk, mountExclusively, mountFuse } from '../user-mounts';
import type { Backend } from './backend';

/** The options that go to a user's own ntfs-3g. Its files all have one owner, so permissions on the volume cannot apply. */
const OWN_NTFS_OPTIONS = [...NTFS_3G_OPTIONS, 'hide_dot_files', 'windows_names'].filter(
  (name) => !['permissions', 'usermapping'].includes(name),
);

/** Long enough to replay a large journal on a slow disk. */
const DRIVER_START_MILLISECONDS = 300_000;

/** Whether the driver behind the mount at `directory` answers a request. */
const answers = (directory: string): Promise<boolean> =>
  stat(directory).catch(logFailure('waiting for a driver')).then(Boolean);

/** Returns the environment that preloads `libraries`, which are built from native/shim, into a driver. */
function shimEnvironment(attachment: Attachment, libraries: string[], device: string): Record<string, string> {
  return {
    LD_LIBRARY_PATH: builtFile('native', 'preload'),
    LD_PRELOAD: libraries.join(' '),
    COFFER_DISK: device,
    ...(isSynchronous(attachment) ? { COFFER_DIRSYNC: '1' } : {}),
  };
}

async function awaitDriver(
  program: string,
  driver: ChildProcess,
  serves: (hasEnded: () => boolean) => Promise<boolean>,
): Promise<void> {
  let ended = false;
  const result = resultOf(driver).finally(() => {
    ended = true;
  });
  if (await serves(() => ended)) return;
  driver.kill();
  throw new CofferError('mount-failed', { reason: `${program}: ${(await result).output.split('\n\n')[0]}` });
}

/**
 * Returns the option that skips a pending journal, since fuse2fs 1.47.0 crashes after replaying one. Only a read-only
 * mount can still have a pending journal here.
 */
function journalOptions(attachment: Attachment): string[] {
  if (!extJournalIsPending(blockDeviceOf(attachment.disk))) return [];
  attachment.notices.push({ code: 'journal-skipped' });
  return ['norecovery'];
}

async function mountExt(attachment: Attachment, directory: string): Promise<void> {
  requireProgram('fuse2fs');
  // fuse2fs 1.47.3 opens even a read-only disk for writing. That disk still takes no write.
  const device = await exposeDisk(attachment, false);
  // The files of an ext volume may belong to any user id, and this user has the key to all of them.
  const options = ['fakeroot', 'nosuid', 'nodev', ...genericOptionsOf(attachment)];
  // fuse2fs lets everyone do everything, unless the kernel is told to check.
  if (attachment.record.lentTo) options.push('allow_other', 'default_permissions');
  options.push(...journalOptions(attachment));
  const env = shimEnvironment(attachment, ['driver.so'], device);
  await mountExclusively(attachment, directory, () => {
    attachment.driver = startProgram('fuse2fs', [device, directory, '-o', options.join(','), '-f', '-s'], { env });
    return awaitDriver('fuse2fs', attachment.driver, async (hasEnded) => {
      await waitUntil(() => hasEnded() || isMountPoint(directory), DRIVER_START_MILLISECONDS);
      return isMountPoint(directory) && answers(directory);
    });
  });
}

/**
 * Mounts with ntfs-3g. The kernel keeps a set-user-ID ntfs-3g out of a user's FUSE files, so the driver runs without
 * that privilege and serves a mount that Coffer has made.
 */
async function mountNtfs(attachment: Attachment, directory: string): Promise<void> {
  const program = requireProgram('ntfs-3g');
  const device = await exposeDisk(attachment);
  const generic = genericOptionsOf(attachment, ['allow_other', ...OWNER_OPTIONS, ...OWN_NTFS_OPTIONS]);
  const own = mountOptionsOf(attachment).filter((option) => OWN_NTFS_OPTIONS.includes(nameOfOption(option)));
  const owner = ownershipOf(attachment);
  const options = [
    'no_detach',
    'no_def_opts',
    'silent',
    'big_writes',
    `uid=${owner.uid}`,
    `gid=${owner.gid}`,
    `fmask=0${owner.fileMask.toString(8)}`,
    `dmask=0${owner.directoryMask.toString(8)}`,
  ];
  const unused = join(slotFolder(attachment.spec.facts.slot), 'ntfs');
  mkdirSync(unused, { recursive: true, mode: 0o700 });
  const fd = await mountFuse(attachment, directory, [...generic, ...accessOptionsOf(attachment, owner)]);
  const known = generic.filter((option) => option !== 'dirsync');
  const args = ['--no-new-privs', program, device, unused, '-o', [...options, ...known, ...own].join(',')];
  attachment.driver = startProgram('setpriv', args, {
    fd,
    env: shimEnvironment(attachment, ['premounted.so', 'driver.so'], device),
  });
  closeSync(fd);
  await awaitDriver('ntfs-3g', attachment.driver, () => answers(directory));
}

/**
 * Mounts ext or NTFS with a driver that runs as the user, or only shows the disk as a file if no mount is wanted.
 * Attaching throws 'needs-admin' for other filesystems, 'program-missing', 'mount-failed' or the FUSE mount's error.
 */
export const userDriver: Backend = {
  suits: ({ spec }) => spec.options.noAdmin === true,
  async attach(attachment) {
    const { filesystem } = attachment;
    const { directory, kernelNtfs } = attachment.spec.options;
    if (!filesystem || !directory) {
      await exposeDisk(attachment);
      return;
    }
    if (/^ext[234]$/.test(filesystem)) await mountExt(attachment, directory);
    else if (filesystem.startsWith('ntfs') && !kernelNtfs) await mountNtfs(attachment, directory);
    else throw new CofferError('needs-admin', { filesystem });
    attachment.note({ directory });
  },
};
