// Without administrator rights: FUSE all the way.
import type { ChildProcess } from 'node:child_process';
import { closeSync, mkdirSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { DISK_FILE_NAME, serveDiskFile } from '../../../native/addon/disk';
import { builtFile } from '../../../native/addon/load';
import { CofferError } from '../../errors';
import { hasBuiltInDriver } from '../../filesystem/open';
import { extJournalIsPending } from '../../filesystem/probe';
import { isMountPoint } from '../../system/kernel';
import { requireProgram, resultOf, startProgram, tryProgram } from '../../system/programs';
import { waitUntil } from '../../system/wait';
import { blockDeviceOf } from '../../volume/disk';
import { slotFolder } from '../slot-folder';
import { mountAsUser } from '../user-fuse';
import type { Attachment } from './attachment';
import { genericOptionsOf, mountOptionsOf, serveBuiltIn } from './drivers';

/** Long enough to replay a large journal on a slow disk. */
const DRIVER_START_MILLISECONDS = 300_000;

const addMount = (attachment: Attachment, directory: string): void =>
  attachment.note({ userMounts: [...attachment.record.userMounts, directory] });

async function mountFuse(attachment: Attachment, directory: string, options: string[]): Promise<number> {
  addMount(attachment, directory);
  const { fd, lifeline } = await mountAsUser(directory, options);
  closeSync(lifeline);
  return fd;
}

async function exposeDisk(attachment: Attachment): Promise<string> {
  const directory = join(slotFolder(attachment.spec.facts.slot), 'disk');
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  attachment.services.push(serveDiskFile(attachment.disk, await mountFuse(attachment, directory, [])));
  const device = join(directory, DISK_FILE_NAME);
  attachment.note({ device });
  return device;
}

const answers = (directory: string): Promise<boolean> => stat(directory).then(Boolean, () => false);

async function awaitDriver(
  program: string,
  driver: ChildProcess,
  serves: (hasEnded: () => boolean) => Promise<boolean>,
): Promise<void> {
  let ended = false;
  const result = resultOf(driver).finally(() => (ended = true));
  if (await serves(() => ended)) return;
  driver.kill();
  throw new CofferError('mount-failed', { reason: `${program}: ${(await result).output.split('\n\n')[0]}` });
}

/** fuse2fs 1.47.0 crashes after replaying a journal, so e2fsck does that. Returns the options that fuse2fs then needs. */
async function settleJournal(attachment: Attachment, device: string): Promise<string[]> {
  if (!extJournalIsPending(blockDeviceOf(attachment.disk))) return [];
  if (mountOptionsOf(attachment).includes('ro')) {
    attachment.notices.push({ code: 'journal-skipped' });
    return ['norecovery'];
  }
  const { output } = await tryProgram('e2fsck', ['-p', '-E', 'journal_only', device]);
  if (extJournalIsPending(blockDeviceOf(attachment.disk))) throw new CofferError('mount-failed', { reason: output });
  return [];
}

async function mountExt(attachment: Attachment, directory: string): Promise<void> {
  requireProgram('fuse2fs');
  const device = await exposeDisk(attachment);
  // The files of an ext volume may belong to any user id, and this user has the key to all of them.
  const options = ['fakeroot', 'nosuid', 'nodev', ...genericOptionsOf(attachment)];
  options.push(...(await settleJournal(attachment, device)));
  addMount(attachment, directory);
  attachment.driver = startProgram('fuse2fs', [device, directory, '-o', options.join(','), '-f']);
  await awaitDriver('fuse2fs', attachment.driver, async (hasEnded) => {
    await waitUntil(() => hasEnded() || isMountPoint(directory), DRIVER_START_MILLISECONDS);
    return isMountPoint(directory) && answers(directory);
  });
}

/** Where ntfs-3g is set-user-ID, the kernel keeps it out of a user's FUSE files. So it runs without, on our mount. */
async function mountNtfs(attachment: Attachment, directory: string): Promise<void> {
  const program = requireProgram('ntfs-3g');
  const device = await exposeDisk(attachment);
  const generic = genericOptionsOf(attachment);
  const options = [
    'no_detach',
    'no_def_opts',
    'silent',
    'big_writes',
    `uid=${process.getuid?.()}`,
    `gid=${process.getgid?.()}`,
    'umask=077',
  ];
  const unused = join(slotFolder(attachment.spec.facts.slot), 'ntfs');
  mkdirSync(unused, { recursive: true, mode: 0o700 });
  const fd = await mountFuse(attachment, directory, generic);
  const args = ['--no-new-privs', program, device, unused, '-o', [...options, ...generic].join(',')];
  attachment.driver = startProgram('setpriv', args, {
    fd,
    env: { LD_LIBRARY_PATH: builtFile('native'), LD_PRELOAD: 'premounted.so' },
  });
  closeSync(fd);
  await awaitDriver('ntfs-3g', attachment.driver, () => answers(directory));
}

export async function attachAsUser(attachment: Attachment): Promise<void> {
  const { filesystem } = attachment;
  const { directory } = attachment.spec.options;
  if (!filesystem || !directory) return void (await exposeDisk(attachment));
  if (hasBuiltInDriver(filesystem))
    await serveBuiltIn(attachment, (options) => mountFuse(attachment, directory, options));
  else if (/^ext[234]$/.test(filesystem)) await mountExt(attachment, directory);
  else if (filesystem.startsWith('ntfs')) await mountNtfs(attachment, directory);
  else throw new CofferError('needs-admin', { filesystem });
  attachment.note({ directory });
}
