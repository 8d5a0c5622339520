// Without administrator rights: FUSE all the way.
import { closeSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { DISK_FILE_NAME, serveDiskFile } from '../../../native/addon/disk';
import { CofferError } from '../../errors';
import { hasBuiltInDriver } from '../../filesystem/open';
import { isMountPoint } from '../../system/kernel';
import { requireProgram, resultOf, startProgram, type ProgramResult } from '../../system/programs';
import { waitUntil } from '../../system/wait';
import { slotFolder } from '../slot-folder';
import { mountAsUser } from '../user-fuse';
import type { Attachment } from './attachment';
import { genericOptionsOf, serveBuiltIn } from './drivers';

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

function driverFor(filesystem: string): { program: 'fuse2fs' | 'ntfs-3g'; options: string[]; flags: string[] } {
  // The files of an ext volume may belong to any user id, and this user has the key to all of them.
  if (/^ext[234]$/.test(filesystem)) return { program: 'fuse2fs', options: ['fakeroot'], flags: ['-f'] };
  if (filesystem.startsWith('ntfs')) {
    const owner = [`uid=${process.getuid?.()}`, `gid=${process.getgid?.()}`, 'umask=077'];
    return { program: 'ntfs-3g', options: ['no_detach', 'no_def_opts', 'silent', 'big_writes', ...owner], flags: [] };
  }
  throw new CofferError('needs-admin', { filesystem });
}

async function mountWithProgram(attachment: Attachment, filesystem: string, directory: string): Promise<void> {
  const { program, options, flags } = driverFor(filesystem);
  requireProgram(program);
  const device = await exposeDisk(attachment);
  const all = [...options, 'nosuid', 'nodev', ...genericOptionsOf(attachment)];
  addMount(attachment, directory);
  let ended: ProgramResult | undefined;
  const driver = startProgram(program, [device, directory, '-o', all.join(','), ...flags]);
  void resultOf(driver).then((result) => (ended = result));
  await waitUntil(() => ended !== undefined || isMountPoint(directory), DRIVER_START_MILLISECONDS);
  if (isMountPoint(directory)) return;
  driver.kill();
  throw new CofferError('mount-failed', { reason: `${program}: ${ended?.output ?? ''}` });
}

export async function attachAsUser(attachment: Attachment): Promise<void> {
  const { filesystem } = attachment;
  const { directory } = attachment.spec.options;
  if (!filesystem || !directory) return void (await exposeDisk(attachment));
  if (hasBuiltInDriver(filesystem))
    await serveBuiltIn(attachment, (options) => mountFuse(attachment, directory, options));
  else await mountWithProgram(attachment, filesystem, directory);
  attachment.note({ directory });
}
