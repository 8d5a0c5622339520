// What scripts, sudo and fstab rely on, apart from the order of the questions.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { derivationsFor } from '../../core/volume/unlock';
import { lacks } from '../support/requirements';
import { PASSWORD, QUICK, sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';
import { runAs } from './names';

const SCRIPT = ['--text', '--non-interactive'];

describe.skipIf(lacks('root'))('under either name', () => {
  it.each(['coffer', 'veracrypt'])(
    '%s warns of an option that does not apply, and mounts with --background-task',
    async (name) => {
      const box = sandbox();
      await box.create('a.hc');
      const { status, stderr } = await runAs(box, name, [
        ...SCRIPT,
        'a.hc',
        'drive',
        ...QUICK,
        '--size=1M',
        '--background-task',
      ]);
      expect([status, stderr]).toEqual([0, 'Warning: --size does not apply to --mount, and is passed over.\n']);
      expect(await box.list()).toHaveLength(1);
      expect((await runAs(box, name, [...SCRIPT, '--frobnicate'])).status).toBe(1);
    },
  );

  it.each(['coffer', 'veracrypt'])('%s repeats nothing that might be a password', async (name) => {
    const box = sandbox();
    await box.create('a.hc');
    const secret = 'hunter2-is-my-secret';
    const attempts = [
      [
        ['a.hc', 'drive', ...QUICK, '--protect-hidden=no'],
        [secret, ''],
      ],
      [['a.hc', 'drive', '-p', PASSWORD], [secret]],
      [['-c', 'b.hc', '--volume-type=normal'], [secret]],
      [['--mount'], [secret, '', PASSWORD, '1', '', 'n']],
      [['--non-interactive', '-p', 'first-word', secret, 'a.hc'], []],
      [[`--pasword=${secret}`], []],
    ];
    for (const [args, answers] of attempts) {
      const { status, stdout, stderr } = await runAs(box, name, ['-t', ...args], {
        input: answers.map((line) => `${line}\n`).join(''),
      });
      expect([status, stdout + stderr], args.join(' ')).toEqual([1, expect.not.stringContaining(secret)]);
    }
  });

  it('ends on SIGTERM while it waits for an answer, or for a server that has been stopped', async () => {
    const box = sandbox();
    const { serverPid } = await box.mount(await box.create('a.hc'));
    const afterSigterm = (args) => `timeout -k 30 3 '${box.command.join("' '")}' -t ${args} 2>/dev/null; echo $?`;
    expect(await box.shell(`set +e; mkfifo silent; ${afterSigterm('-c 0<>silent')}`)).toBe('124\n');
    process.kill(serverPid, 'SIGSTOP');
    try {
      expect(await box.shell(`set +e; ${afterSigterm('--list')}`)).toMatch(/^124$/m);
    } finally {
      process.kill(serverPid, 'SIGCONT');
    }
  });

  it.each([
    ['fat', []],
    ['ntfs', []],
    ['exfat', ['--no-admin']],
    ['ntfs', ['--no-admin']],
  ])("takes owners by name, masks and fstab's words on %s %j", async (filesystem, options) => {
    const box = sandbox();
    fs.chmodSync(box.folder, 0o755);
    const words = 'defaults,nofail,x-systemd.automount,users,uid=nobody,gid=www-data,fmask=117,dmask=007';
    await box.mount(await box.create('a.hc', filesystem), 'drive', `--fs-options=${words}`, ...options);
    await box.shell('setpriv --reuid=33 --regid=33 --clear-groups touch drive/file');
    expect(await box.shell('stat -c "%U %G %a" drive drive/file')).toBe('nobody www-data 770\nnobody www-data 660\n');
  });

  it('refuses an owner or a mask that makes no sense, and the kernel NTFS driver where there is none', async () => {
    const box = sandbox();
    await box.create('a.hc', 'ntfs');
    expect(await box.fails('a.hc', ...QUICK, '--fs-options=uid=no-such-user')).toContain('names no user');
    expect(await box.fails('a.hc', ...QUICK, '--fs-options=umask=999')).toContain('umask=999');
    const { status } = await box.coffer(['a.hc', 'drive', ...QUICK, '-m', 'kernelntfs']);
    const type = status === 0 && runPeer('findmnt', '-no', 'FSTYPE', box.path('drive')).trim();
    expect(type).toBe(fs.readFileSync('/proc/filesystems', 'utf8').includes('ntfs3') && 'ntfs3');
  });

  it('says which VeraCrypt can open Argon2id', async () => {
    const { stderr } = await sandbox().coffer([
      '-c',
      'a.hc',
      '--size=1M',
      '--filesystem=none',
      ...QUICK,
      '--hash=argon2id',
    ]);
    expect(stderr).toContain('before 1.26.29');
  });

  it('tries TrueCrypt with a long password that is to be cut at 64 bytes', () => {
    const triesTrueCrypt = (legacyLength) =>
      derivationsFor({ password: Buffer.alloc(70), legacyLength }).some(({ trueCrypt }) => trueCrypt);
    expect([triesTrueCrypt(false), triesTrueCrypt(true)]).toEqual([false, true]);
  });
});

describe.skipIf(lacks('root'))('through sudo', () => {
  it.each(['fat', 'ext4', 'ntfs'])(
    'a mount of %s is that of the user, who lists and dismounts it',
    async (filesystem) => {
      const user = userSandbox();
      const { uid, gid } = user.identity;
      delete user.env.COFFER_RUNTIME_DIR;
      const env = {
        SUDO_UID: String(uid),
        SUDO_GID: String(gid),
        SUDO_USER: user.name,
        COFFER_RUNTIME_DIR: user.path('roots'),
      };
      const sudo = (...args) => user.coffer(args, { uid: 0, gid: 0, env });
      user.cleanups.push(async () => {
        await sudo('-d', '-f');
        for (const folder of [`/tmp/coffer-${uid}`, `/run/coffer-sudo/${uid}`]) {
          fs.rmSync(folder, { recursive: true, force: true });
        }
      });
      expect(await sudo('-c', 'a.hc', '--size=8M', `--filesystem=${filesystem}`, ...QUICK)).toMatchObject({
        status: 0,
      });
      expect(await sudo('a.hc', '--slot=M', ...QUICK)).toMatchObject({ status: 0, stderr: '' });
      const directory = `/media/${user.name}/M`;
      expect(await user.shell(`touch ${directory}/file; stat -c %u ${directory} ${directory}/file`)).toBe(
        `${uid}\n${uid}\n`,
      );
      expect(await user.list()).toMatchObject([{ drive: 'M', directory }]);
      expect(await user.fails('--check-filesystem', 'M:')).toContain('Use sudo');

      expect(await user.shell(`stat -c '%u %a' /run/coffer-sudo/${uid}/M{,/control}`)).toBe(`0 755\n${uid} 600\n`);
      await user.ok('-d', directory);
      expect([await user.list(), fs.existsSync(directory)]).toEqual([[], false]);
    },
  );
});

describe.skipIf(lacks('root'))('veracrypt', () => {
  it('has its version, its folders and its phrases', async () => {
    const box = sandbox();
    const veracrypt = (...args) => runAs(box, 'veracrypt', [...SCRIPT, ...args]);
    const firstErrorLine = async (...args) => (await veracrypt(...args)).stderr.split('\n')[0];
    expect((await veracrypt('--version')).stdout).toBe('VeraCrypt 1.26.20\n');
    await box.create('a.hc');
    await box.create('b.hc');
    expect((await veracrypt('a.hc', '/media/veracrypt42', ...QUICK, '-v')).stdout).toBe(
      `Volume ${box.path('a.hc')} has been mounted.\n`,
    );
    expect(await box.list()).toMatchObject([{ slot: 42, directory: '/media/veracrypt42' }]);
    expect(await firstErrorLine('b.hc', '--slot=42', ...QUICK)).toBe('Error: Volume slot unavailable.');
    expect(await firstErrorLine('b.hc', '/media/veracrypt42', '--slot=43', ...QUICK)).toBe(
      'Error: Mount point is already in use.',
    );
    expect(await firstErrorLine('b.hc', ...QUICK, '-p', 'wrong')).toBe(
      'Error: Operation failed due to one or more of the following:',
    );
    expect(await firstErrorLine('-d', 'b.hc')).toBe('Error: No such volume is mounted.');
    expect(await veracrypt('b.hc', '', ...QUICK, '--slot=43')).toMatchObject({ status: 0 });
    expect((await veracrypt('-l', 'b.hc', 'spare')).stdout).toMatch(/^43: \S+ \/dev\/\S+ - \n$/);
  });

  it('replaces a container with a warning, and fills it in spite of --quick', async () => {
    const box = sandbox();
    fs.writeFileSync(box.path('a.hc'), 'old');
    const create = ['-c', 'a.hc', '--size=2M', '--quick', '--filesystem=none', ...QUICK];
    expect((await runAs(box, 'veracrypt', [...SCRIPT, ...create])).stderr).toContain('is being replaced');
    expect(fs.readFileSync(box.path('a.hc')).includes(Buffer.alloc(512))).toBe(false);
  });
});

describe.skipIf(lacks('root'))('mount.coffer', () => {
  it('mounts with a keyfile, and ends when its filesystem is unmounted', async () => {
    const box = sandbox();
    await box.shell('echo secret > key; mkdir drive');
    await box.create('a.hc', 'ext4', '8M', '-p', '', '-k', 'key');
    const mount = (options) => runAs(box, 'mount.coffer', [box.path('a.hc'), box.path('drive'), '-n', '-o', options]);
    const line = `rw,noexec,nofail,keyfile=${box.path('key')},pim=1,hash=sha512`;
    for (const again of [false, true]) {
      expect(await mount(line), String(again)).toMatchObject({ status: 0, stderr: '' });
    }
    expect(await box.list()).toMatchObject([{ slot: 64, directory: box.path('drive') }]);
    expect(runPeer('findmnt', '-no', 'OPTIONS', box.path('drive'))).toContain('noexec');
    await sleep(1500);
    await box.shell('echo kept > drive/file; umount drive');
    await expect.poll(box.list, { timeout: 30_000 }).toEqual([]);
    expect(await mount('password=secret')).toMatchObject({ status: 32, stderr: expect.not.stringContaining('secret') });
  });

  it('asks systemd for the password, three times at most', async () => {
    const box = sandbox();
    await box.create('a.hc', 'fat');
    await box.shell(
      `mkdir programs; printf '#!/bin/sh\\necho >> %s/asked; cat %s/answer' $PWD $PWD > programs/systemd-ask-password; chmod +x programs/*`,
    );
    const mountWith = async (answer) => {
      fs.writeFileSync(box.path('answer'), `${answer}\n`);
      const env = { COFFER_PROGRAM_PATH: `${box.path('programs')}:/usr/sbin:/usr/bin` };
      return (await runAs(box, 'mount.coffer', ['a.hc', 'drive', '-o', 'pim=1,hash=sha512'], { env })).status;
    };
    expect([await mountWith('wrong'), await mountWith(PASSWORD)]).toEqual([32, 0]);
    expect(fs.readFileSync(box.path('asked'), 'utf8')).toBe('\n'.repeat(4));
  });
});
