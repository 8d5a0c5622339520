// Containers that other programs replace, delete, cut or rewrite under a mount, and drivers that die.
import fs from 'node:fs';
import { basename } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { hashOf, MIB, QUICK, sandbox } from '../support/sandbox';

const SOON = { timeout: 60_000 };
const SAVE = 'cp data drive/new; sync drive/new drive';

/** A mounted volume in `cloud`, with one file saved since `earlier` was copied from it. */
async function mounted(filesystem: string, ...options: string[]) {
  const box = sandbox();
  await box.shell('mkdir cloud; head -c 1M /dev/urandom > data');
  await box.create('cloud/a.hc', filesystem);
  await box.shell('cp cloud/a.hc earlier');
  await box.mount('cloud/a.hc', 'drive', ...options);
  await box.shell('echo old > drive/old; sync drive/old drive');
  return box;
}

describe.skipIf(lacks('root'))('under a mount', () => {
  it.each([
    ['replaced', 'exfat', 'cp earlier cloud/part; mv cloud/part cloud/a.hc'],
    ['deleted', 'ext4', 'rm -r cloud'],
  ])('a container that is %s keeps each save on %s, though the server is killed', async (fault, filesystem, harm) => {
    const box = await mounted(filesystem);
    const [{ serverPid }] = await box.list();
    await box.shell(`${harm}; ${SAVE}`);
    await expect.poll(box.list, SOON).toMatchObject([{ containerFault: fault, keptAs: expect.any(String) }]);
    const [{ keptAs, hostError }] = await box.list();
    expect([keptAs, hostError]).toEqual([expect.stringMatching(/\/cloud\/a \(kept .*\)\.hc$/), 'ESTALE']);
    expect(await box.fails(keptAs, 'second', ...QUICK)).toContain('already mounted');
    process.kill(serverPid, 'SIGKILL');
    await box.ok('-d', '--force');
    await box.mount(keptAs, 'drive');
    expect(await box.shell('cmp data drive/new; cat drive/old')).toBe('old\n');
  });

  it('a copy that is kept in a keyfile folder does not become a keyfile', async () => {
    const box = sandbox();
    await box.shell('mkdir keys; echo key > keys/one');
    await box.create('a.hc', 'fat', '8M', '--keyfiles=keys');
    // As a dot file, the container is no keyfile itself. The name that it gets under the mount has no dot.
    await box.shell('mv a.hc keys/.a.hc');
    await box.mount('keys/.a.hc', 'drive', '--keyfiles=keys');
    await box.shell('mv keys/.a.hc keys/a.hc; sleep 2; rm keys/a.hc; echo new > drive/new; sync drive/new');
    await box.ok('-d');
    const [kept] = fs.readdirSync(box.path('keys')).filter((name) => name !== 'one');
    await box.mount(`keys/${kept}`, 'drive', '--keyfiles=keys');
    expect(await box.shell('cat drive/new')).toBe('new\n');
  });

  it('a container that is put aside for another version is named, and not copied', async () => {
    const box = await mounted('fat');
    await box.shell(`mv cloud/a.hc cloud/a.hc~; cp earlier cloud/a.hc; ${SAVE}`);
    await expect.poll(box.list, SOON).toMatchObject([{ containerFault: 'replaced', keptAs: box.path('cloud/a.hc~') }]);
    expect(await box.coffer(['-d'])).toMatchObject({ status: 0, stderr: expect.stringContaining('cloud/a.hc~') });
    expect(fs.readdirSync(box.path('cloud'))).toEqual(['a.hc', 'a.hc~']);
  });

  it('a container may be moved, linked, touched and given a new header', async () => {
    const box = await mounted('ext4');
    await box.shell('dd if=/dev/urandom of=cloud/a.hc count=1 conv=notrunc');
    await box.shell(`touch cloud/a.hc; chmod 640 cloud/a.hc; mv cloud/a.hc b.hc; echo other > cloud/a.hc; ${SAVE}`);
    await box.shell(`ln b.hc c.hc; rm b.hc; ${SAVE}`);
    expect(await box.coffer(['-d'])).toMatchObject({ status: 0, stderr: '' });
    expect(await box.shell('find . -name "*kept*"')).toBe('');
  });

  it.each([
    ['cut', 'ext4', 'truncate -s 2M cloud/a.hc'],
    ['rewritten', 'exfat', 'dd if=earlier of=cloud/a.hc bs=8M conv=notrunc'],
  ])('a container that is %s takes no more writes of %s', async (fault, filesystem, harm) => {
    const box = await mounted(filesystem);
    await box.shell(`sync -f drive; ${harm}`);
    await expect.poll(box.list, SOON).toMatchObject([{ containerFault: fault, hostError: 'ESTALE' }]);
    const left = hashOf(box.path('cloud/a.hc'));
    await expect(box.shell(SAVE)).rejects.toThrow();
    expect(await box.fails('-d')).toContain('cut or overwritten');
    expect([hashOf(box.path('cloud/a.hc')), await box.list()]).toEqual([left, []]);
  });

  it('a save waits while no disk has room for the copy, which then goes to the home folder', async () => {
    const box = sandbox();
    box.mountOwn('cloud', 'mount', '-t', 'tmpfs', '-o', 'size=12m', 'tmpfs');
    const home = box.mountOwn('home', 'mount', '-t', 'tmpfs', '-o', 'size=1m', 'tmpfs');
    await box.create('cloud/a.hc');
    // The server takes the home folder from the account, so it gets accounts of its own.
    fs.writeFileSync(box.path('passwd'), `root:x:0:0::${home}:/bin/sh\n`);
    const mount = [...box.command, '-t', '--non-interactive', 'cloud/a.hc', '--no-admin', '--filesystem=none'];
    const script = 'mount --bind passwd /etc/passwd; exec "$@"';
    const result = await box.run('unshare', ['--mount', 'sh', '-ec', script, 'sh', ...mount, ...QUICK]);
    expect(result).toMatchObject({ status: 0 });
    const [{ serverPid, device }] = await box.list();
    fs.rmSync(box.path('cloud/a.hc'));
    const write = ['dd', 'if=/dev/zero', `of=${device}`, 'seek=9000', 'count=1', 'conv=notrunc,fsync'];
    const saving = box.run('nsenter', ['--mount', `--target=${serverPid}`, ...write]);
    await expect.poll(box.list, SOON).toMatchObject([{ containerFault: 'deleted', keptAs: null, hostFull: true }]);
    expect(saving.child.exitCode).toBeNull();
    runPeer('mount', '-o', 'remount,size=20m', home);
    expect(await saving).toMatchObject({ status: 0 });
    const [{ keptAs }] = await box.list();
    expect([keptAs, fs.statSync(keptAs).size]).toEqual([
      `${home}/.local/share/coffer/kept/${basename(keptAs)}`,
      8 * MIB,
    ]);
  });

  it.each([
    ['fuse2fs', 'ext4', ['--no-admin']],
    ['ntfs-3g', 'ntfs', ['--no-admin']],
    ['ntfs-3g', 'ntfs', []],
  ])('the death of %s on %s with %j is reported', async (program, filesystem, options) => {
    const box = await mounted(filesystem, ...options);
    const [{ device, driverDied }] = await box.list();
    expect(driverDied).toBe(false);
    const found = await box.run('pgrep', ['--full', `${program} .*${device} `]);
    // The kernel has a driver of its own.
    if (found.status === 1 && options.length === 0) return;
    process.kill(Number.parseInt(found.stdout), 'SIGKILL');
    await expect.poll(box.list, SOON).toMatchObject([{ driverDied: true }]);
    expect((await box.coffer(['-l'])).stderr).toContain('driver of A: has stopped');
    expect(await box.fails('-d')).toContain('driver had stopped');
    expect(await box.list()).toEqual([]);
  });

  it('a forced dismount of an outer volume goes on after the inner one has lost changes', async () => {
    const box = sandbox();
    await box.create('outer.hc', 'exfat', '20M');
    await box.mount('outer.hc', 'outer', '--no-admin');
    await box.create('outer/inner.hc', 'ext4');
    const { device } = await box.mount('outer/inner.hc', 'inner', '--no-admin');
    const found = await box.run('pgrep', ['--full', `fuse2fs .*${device} `]);
    process.kill(Number.parseInt(found.stdout), 'SIGKILL');
    await expect.poll(box.list, SOON).toMatchObject([{ driverDied: false }, { driverDied: true }]);
    expect(await box.fails('-d', 'outer.hc', '--force')).toContain('driver had stopped');
    expect(await box.list()).toEqual([]);
  });
});
