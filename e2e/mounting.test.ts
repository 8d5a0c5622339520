import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { lacks } from './support/requirements';
import { QUICK, sandbox } from './support/sandbox';

describe.skipIf(lacks('root'))('mounting', () => {
  it.each(['with space', 'äöüß', `"it's"`, 'line\nbreak', '-dash'])(
    'takes %j as container and as directory',
    async (name) => {
      const box = sandbox();
      await box.ok('--create', '--size=2M', '--filesystem=ext2', ...QUICK, '--', name);
      await box.ok(...QUICK, '--', name, `${name}.d`);
      expect(await box.list()).toMatchObject([{ path: box.path(name), directory: box.path(`${name}.d`) }]);
      await box.ok('--dismount', '--', name);
      expect(fs.existsSync(box.path(`${name}.d`))).toBe(false);
    },
  );

  it('says where a container is mounted already, also through a link, and knows it under a new name', async () => {
    const box = sandbox();
    await box.mount(await box.create('a.hc'), '--slot=M');
    fs.symlinkSync('a.hc', box.path('link'));
    expect(await box.fails('link', ...QUICK)).toContain('already mounted as M: (/media/root/M)');
    fs.renameSync(box.path('a.hc'), box.path('renamed'));
    await box.ok('--dismount', 'renamed');
    expect(await box.list()).toEqual([]);
  });

  it('has the kernel read far ahead on its device', async () => {
    const box = sandbox();
    const { device } = await box.mount(await box.create('a.hc'), '--filesystem=none');
    expect(Number(await box.shell(`/sbin/blockdev --getra ${device}`))).toBeGreaterThanOrEqual(4096);
  });

  it('refuses system directories and those on PATH, and runs nothing from PATH', async () => {
    const box = sandbox();
    await box.shell(
      'ln -s /usr/share system; mkdir bin; for name in mount mke2fs fusermount3; do printf "#!/bin/sh\\ntouch $PWD/ran" > bin/$name; done; chmod +x bin/*',
    );
    box.env.PATH = `${box.path('bin')}:${box.path('own')}:${box.env.PATH}`;
    await box.create('a.hc', 'ext4');
    expect(await box.fails('a.hc', 'system', ...QUICK)).toContain('system directory');
    expect(await box.fails('a.hc', 'own', ...QUICK)).toContain('is on PATH');
    expect(await box.fails('a.hc', '--fs-options=suid', ...QUICK)).toContain('suid');
    await box.mount('a.hc', 'own', '--allow-insecure-mount');
    expect(fs.existsSync(box.path('ran'))).toBe(false);
  });

  it.each([
    ['fat', '300M'],
    ['exfat', '100M'],
  ])('carries git, rsync, tar and an editor on %s', async (filesystem, size) => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', filesystem, size, '--dynamic'), 'drive');
    await box.shell(`
      cp -r ${import.meta.dirname}/../core source; cd source; git init -q; git add .
      git -c user.name=Test -c user.email=test@example.invalid commit -qm files; cd ../drive
      git clone -q ../source clone; git -C clone fsck; git -C clone gc -q; changes=$(git -C clone status -s); test -z "$changes"
      rsync -rt ../source/ synced; tar -C ../source -c . | (mkdir untarred; tar -C untarred -x)
      echo old > note; sed -i s/old/new/ note; exec 3< note; rm note; grep -q new <&3; exec 3<&-
      echo text > 'مرحبا őű 日本語.txt'; cat 'مرحبا ŐŰ 日本語.TXT'`);
    expect(await box.ok('--check-filesystem', 'drive')).not.toMatch(/dirty|corrupt/i);
    await box.shell('diff -r source drive/synced; diff -r source drive/untarred; git -C drive/clone fsck');
    expect(await box.shell('rsync -rti --modify-window=2 source/ drive/synced')).toBe('');
  });
});

describe('NBD', () => {
  it('is read and written by libnbd and QEMU', async () => {
    const box = sandbox();
    const { size } = await box.mount(await box.create('a.hc', 'none', '8M'), '--serve-nbd=socket');
    const uri = `'nbd+unix:///?socket=${box.path('socket')}'`;
    expect(fs.statSync(box.path('socket')).mode & 0o077).toBe(0);
    expect(JSON.parse(await box.shell(`nbdinfo --json ${uri}`)).exports).toMatchObject([
      { 'export-size': size, can_flush: true, can_fua: true, can_multi_conn: true, is_read_only: false },
    ]);
    for (const name of ['one', 'two']) fs.writeFileSync(box.path(name), randomBytes(size));
    await box.shell(
      `nbdcopy --flush one ${uri}; qemu-img compare -f raw -F raw one ${uri}; qemu-img convert -n -f raw -O raw two ${uri}`,
    );
    await box.ok('--dismount');
    expect(fs.existsSync(box.path('socket'))).toBe(false);
    await box.mount('a.hc', '--serve-nbd=socket', '-m', 'ro');
    await box.shell(`nbdcopy ${uri} - | cmp - two`);
    await expect(box.shell(`nbdcopy one ${uri}`)).rejects.toThrow('read-only');
  });
});
