import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../core/filesystem/testing/peers';
import { findProgram } from '../core/os/programs';
import { lacks } from './support/requirements';
import { hashOf, QUICK } from './support/sandbox';
import { userSandbox } from './support/users';

describe.skipIf(lacks('root'))('an ordinary user', () => {
  it.each(['ext4', 'fat', 'exfat', 'ntfs'])(
    'uses %s through sudo, and a second user can neither read nor dismount it',
    async (filesystem) => {
      const owner = userSandbox({ sudo: true });
      const other = userSandbox({ sudo: true });
      const { directory, serverPid } = await owner.mount(await owner.create('a.hc', filesystem), '--slot=M');
      expect(directory).toBe(`/media/${owner.name}/M`);
      expect(fs.statSync(`/proc/${serverPid}`).uid).toBe(owner.identity.uid);
      await owner.shell(`echo secret > ${directory}/file`);

      await expect(other.shell(`cat ${directory}/file`)).rejects.toThrow('Permission denied');
      await expect(other.shell(`umount ${directory}`)).rejects.toThrow();
      expect(await other.fails('--dismount', directory)).toContain('No such volume');
      expect((await other.coffer(['--dismount'], { env: { COFFER_RUNTIME_DIR: owner.path('run') } })).status).toBe(1);

      owner.forbidSudo();
      expect(await owner.shell(`cat ${directory}/file`)).toBe('secret\n');
      await owner.ok('--dismount');
      expect(fs.existsSync(directory)).toBe(false);
    },
  );

  it.each(['fat', 'exfat', 'ext4', 'ntfs'])('creates and uses %s with no administrator', async (filesystem) => {
    const box = userSandbox();
    await box.create('a.hc', filesystem);
    expect(await box.fails('a.hc', ...QUICK)).toContain('--no-admin');
    for (const script of ['echo kept > file', 'grep kept file']) {
      const { directory } = await box.mount('a.hc', '--no-admin', '--slot=M');
      expect(directory).toBe(box.path('Coffer/M'));
      await box.shell(`cd ${directory}; ${script}`);
      await box.ok('--dismount');
    }
    expect(fs.existsSync(box.path('Coffer'))).toBe(false);
  });

  it('reads ext4 through a fuse2fs that opens even a read-only disk for writing, as 1.47.3 does', async () => {
    const box = userSandbox();
    await box.mount(await box.create('a.hc', 'ext4'), 'drive', '--no-admin');
    await box.shell('echo kept > drive/file');
    await box.ok('--dismount');
    const before = hashOf(box.path('a.hc'));
    const eager = `#!/bin/sh\nexec 9<>"$1"\necho scribble >&9 && exit 1\nexec ${findProgram('fuse2fs')} "$@"\n`;
    fs.mkdirSync(box.path('programs'));
    fs.writeFileSync(box.path('programs/fuse2fs'), eager, { mode: 0o755 });
    box.env.COFFER_PROGRAM_PATH = `${box.path('programs')}:/usr/bin`;
    await box.mount('a.hc', 'drive', '--no-admin', '--mount-options=ro');
    expect(await box.shell('cat drive/file')).toBe('kept\n');
    await box.ok('--dismount');
    expect(hashOf(box.path('a.hc'))).toBe(before);
  });

  it('keeps the container when the rights for its last step are refused', async () => {
    const box = userSandbox({ fuse: false });
    expect(await box.fails('-c', 'a.hc', '--size=8M', '--filesystem=ext4', ...QUICK)).toContain('has been kept');
    box.allowSudo();
    expect(await box.fails('a.hc', ...QUICK)).toContain('no filesystem');
    expect(await box.mount(await box.create('a.hc', 'ext4', '8M', '--force'))).toMatchObject({ filesystem: 'ext4' });
  });

  it('mounts a container that root cannot read, and gains no file or device through the helper', async () => {
    const box = userSandbox({ sudo: true });
    await box.shell('mkdir real share; bindfs --no-allow-other real share');
    box.cleanups.push(() => runPeer('umount', '-l', box.path('share')));
    await box.create('share/a.hc', 'ext4');
    expect(() => fs.readdirSync(box.path('share'))).toThrow('EACCES');
    await box.shell(`touch ${(await box.mount('share/a.hc')).directory}/file`);
    await box.ok('--dismount');

    fs.copyFileSync(box.path('real/a.hc'), box.path('roots.hc'));
    expect(await box.fails('roots.hc', ...QUICK)).toContain('no permission');
    expect(await box.mount(box.loop(box.path('roots.hc')))).toMatchObject({ filesystem: 'ext4' });
  });
});
