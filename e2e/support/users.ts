// Ordinary users that last as long as a test.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { runPeer } from '../../core/filesystem/testing/peers';
import { ROOT } from '../../scripts/lib/run.js';
import { execute, sandbox } from './sandbox';

/** Sets the mode of /dev/fuse until the test ends. A desktop system has 0666. Some containers keep the device to root. */
function setFuseMode(box, wanted) {
  const { mode } = fs.statSync('/dev/fuse');
  fs.chmodSync('/dev/fuse', wanted);
  box.cleanups.push(() => fs.chmodSync('/dev/fuse', mode));
}

/** A sandbox whose commands run as a new user, from a copy of the build that the user can read. */
export function userSandbox({ sudo = false, fuse = true } = {}) {
  const box = sandbox();
  const name = `coffer${randomBytes(4).toString('hex')}`;
  const uid = 40_000 + (randomBytes(2).readUInt16LE() % 20_000);
  runPeer('useradd', '--no-create-home', '--home-dir', box.folder, '--uid', String(uid), '--user-group', name);
  box.cleanups.push(async () => {
    await execute('rmdir', [`/media/${name}`]);
    runPeer('userdel', '--force', name);
  });
  box.name = name;
  box.identity = { uid, gid: Number(runPeer('id', '-g', name)) };
  fs.chownSync(box.folder, uid, box.identity.gid);

  box.installed = box.path('installed');
  fs.cpSync(join(ROOT, 'dist'), join(box.installed, 'dist'), { recursive: true });
  fs.copyFileSync(join(ROOT, 'package.json'), join(box.installed, 'package.json'));
  runPeer('cp', process.execPath, join(box.installed, 'node'));
  runPeer('chmod', '-R', 'a+rX', box.installed);
  box.command = [join(box.installed, 'node'), join(box.installed, 'dist/cli.cjs')];
  box.helper = join(box.installed, 'dist/native/coffer-helper');

  setFuseMode(box, fuse ? 0o666 : 0o600);
  box.allowSudo = () =>
    fs.writeFileSync(`/etc/sudoers.d/${name}`, `${name} ALL=(root) NOPASSWD: ${box.helper}\n`, { mode: 0o440 });
  box.forbidSudo = () => fs.rmSync(`/etc/sudoers.d/${name}`, { force: true });
  box.cleanups.push(box.forbidSudo);
  if (sudo) box.allowSudo();
  return box;
}
