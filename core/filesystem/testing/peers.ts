import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './devices';

/** Runs another project's program, which must succeed, and returns what it printed. */
export function runPeer(program, ...args) {
  // mtools' own check of a small FAT takes the last cluster for one too many.
  const env = {
    ...process.env,
    PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
    LC_ALL: 'C.UTF-8',
    MTOOLS_SKIP_CHECK: '1',
  };
  const { status, stdout, stderr, error } = spawnSync(program, args, { env, encoding: 'utf8', timeout: 120_000 });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')}: ${error ?? status}\n${stdout}${stderr}`);
  return stdout + stderr;
}

/** Throws unless the system's checker has nothing at all to say about the image. */
export function fsck(kind, path) {
  const report = runPeer(kind === 'exfat' ? 'fsck.exfat' : 'fsck.fat', '-n', path);
  if (report.trim().split('\n').length > 2) throw new Error(report);
}

/** The files in an image as mtools or exfat-fuse reads them: path → contents, or null for a directory. */
export function peerSnapshot(kind, image) {
  const folder = scratchFolder();
  const read = () =>
    new Map(
      fs
        .readdirSync(folder, { recursive: true })
        .map((path) => [path, fs.statSync(join(folder, path)).isFile() ? fs.readFileSync(join(folder, path)) : null]),
    );
  if (kind === 'fat') {
    runPeer('mcopy', '-s', '-i', image, '::/', folder);
    return read();
  }
  const loop = runPeer('losetup', '--find', '--show', '--read-only', image).trim();
  onTestFinished(() => {
    runPeer('losetup', '-d', loop);
  });
  runPeer('mount.exfat-fuse', '-o', 'ro', loop, folder);
  try {
    return read();
  } finally {
    runPeer('umount', folder);
  }
}
