import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { lacks } from './support/requirements';
import { FIXTURES, hashOf, MIB, PASSWORD, QUICK, sandbox } from './support/sandbox';

const opens = (box, name, ...credentials) =>
  box.ok('--backup-headers', name, '--backup-file=probe', '--force', ...credentials);

describe('messages', () => {
  it('gives each mistake its own', async () => {
    const box = sandbox();
    await box.create('a.hc');
    fs.writeFileSync(box.path('text'), 'plain words\n'.repeat(50_000));
    fs.mkdirSync(box.path('folder'));
    const attempt = (name, ...more) => box.fails(name, '--serve-nbd=socket', ...QUICK, ...more);
    expect(await attempt('a.hc', '-p', 'wrong')).toContain('password, PIM or keyfiles are wrong');
    expect(await attempt('text')).toContain('is not an encrypted volume');
    expect(await attempt('folder')).toContain('is a folder');
    expect(await attempt('missing')).toContain('does not exist');
    const bare = await box.coffer(['-c', 'b.hc', '--size=8M', '--filesystem=ext4', ...QUICK], {
      env: { COFFER_PROGRAM_PATH: box.path('folder') },
    });
    expect(bare.stderr).toMatch(/mke2fs is not installed.*\n.*e2fsprogs/);
    expect(fs.existsSync(box.path('b.hc'))).toBe(false);
  });

  it.each([
    [['--frobnicate'], 'Unknown option --frobnicate'],
    [['--list', '--label=A'], '--label does not apply to --list'],
    [['--expand', 'a', '--encryption=AES'], '--encryption does not apply to --expand'],
    [['--list', '--dismount'], 'both commands'],
    [['--list-emvtoken-keyfiles'], 'does not support'],
    [['-c', 'a', '--size=lots', ...QUICK], '--size cannot have that value'],
    [['-c', 'a', '--size=1M'], '--password is missing'],
    [['a', '--slot=65', ...QUICK], '1-64'],
    [['a', '--stdin', '-p', 'x'], '--stdin needs'],
    [['--list'], 'No volumes mounted'],
  ])('refuses %j', async (args, words) => expect(await sandbox().fails(...args)).toContain(words));

  it('shows the command line where there is no display, and speaks the language of the locale', async () => {
    const box = sandbox();
    expect(await box.raw([])).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('no display'),
      stdout: expect.stringContaining('--create'),
    });
    expect(await box.ok('--version')).toMatch(/^Coffer \d+\.\d+\.\d+\n$/);
    expect(await box.ok('--test')).toContain('passed');
    expect(await box.ok('--dismount')).toBe('');
    expect((await box.coffer(['--list'], { env: { LC_ALL: 'de_DE.UTF-8' } })).stderr).toMatch(/^Error: Keine Volumes/);
  });
});

describe('passwords and keyfiles', () => {
  it('takes the first line of input, whatever ends it, and trims nothing', async () => {
    const box = sandbox();
    const password = '  æé😀 with spaces at both ends ';
    await box.create('a.hc', 'none', '1M', '-p', password);
    const args = ['--backup-headers', 'a.hc', '--backup-file=b', '-f', '--stdin', '--pim=1', '--hash=sha512'];
    for (const end of ['\nmore', '\r\n', '']) {
      expect((await box.coffer(args, { input: password + end })).stderr).toBe('');
    }
    expect((await box.coffer(args, { input: password.trim() })).status).toBe(1);
  });

  it('counts bytes, and never cuts a password', async () => {
    const box = sandbox();
    expect(await box.fails('-c', 'a', '--size=1M', '-p', 'я'.repeat(64) + 'x')).toContain('longer than 128 bytes');
    fs.writeFileSync(box.path('key'), 'k');
    await box.create('a.hc', 'none', '1M', '-p', 'я'.repeat(33), '-k', 'key');
    await expect(opens(box, 'a.hc', ...QUICK, '-p', 'я'.repeat(32), '-k', 'key')).rejects.toThrow('wrong');
    await opens(box, 'a.hc', ...QUICK, '-p', 'я'.repeat(33), '-k', 'key');
  });

  it('reads keyfiles in any order, only their first MiB, and only the visible files of a folder', async () => {
    const box = sandbox();
    await box.shell(
      'mkdir -p keys/sub none; echo a > keys/a,b; echo x > keys/.hidden; echo y > keys/sub/c; truncate -s 50G keys/huge; touch empty',
    );
    await box.create('a.hc', 'none', '1M', '-k', 'keys');
    fs.truncateSync(box.path('keys/huge'), MIB);
    await opens(box, 'a.hc', ...QUICK, '-k', 'keys/huge,keys/a,,b');
    await expect(opens(box, 'a.hc', ...QUICK, '-k', 'empty')).rejects.toThrow('/empty is empty');
    await expect(opens(box, 'a.hc', ...QUICK, '-k', 'none')).rejects.toThrow('/none holds no files');
  });

  it('refuses a new keyfile that would change, and leaves a volume out of its own keyfile folder', async () => {
    const box = sandbox();
    await box.shell('mkdir keys; echo a > keys/a');
    const before = hashOf(await box.create('a.hc', 'none', '1M', '-k', 'keys'));
    await expect(box.create('keys/b.hc', 'none', '1M', '-k', 'keys')).rejects.toThrow('lock you out');
    for (const keyfile of ['a.hc', '.', '/dev/urandom']) {
      const next = [`--new-password=${PASSWORD}`, `--new-keyfiles=${keyfile}`];
      expect(await box.fails('-C', 'a.hc', ...QUICK, '-k', 'keys', ...next)).toContain('lock you out');
    }
    expect(hashOf(box.path('a.hc'))).toBe(before);
    await box.shell('mv a.hc keys');
    await opens(box, 'keys/a.hc', ...QUICK, '-k', 'keys');
  });

  it('takes a keyfile from a slow pipe, and can be stopped while one stays silent', async () => {
    const box = sandbox();
    await box.shell('echo secret > key');
    await box.create('a.hc', 'none', '1M', '-k', 'key');
    const mount = `'${box.command.join("' '")}' -t --non-interactive a.hc --serve-nbd=socket -p '${PASSWORD}' --pim=1 -k`;
    await box.shell('mkfifo pipe');
    const silent = box.start('/bin/bash', ['-c', `exec ${mount} pipe`]);
    // This returns once the command has opened the other end.
    const writer = await fs.promises.open(box.path('pipe'), 'w');
    box.cleanups.push(() => writer.close());
    silent.child.kill('SIGTERM');
    expect(await silent).toMatchObject({ status: 1, stderr: expect.stringContaining('cancelled') });
    await box.shell(`${mount} <(printf sec; sleep 0.5; echo ret)`);
    expect(await box.list()).toHaveLength(1);
  });

  it('tries the other Unicode form after a miss, and says so', async () => {
    const box = sandbox();
    const password = 'crème brûlée, typed on a Mac';
    await box.create('a.hc', 'none', '1M', '-p', password.normalize('NFD'));
    const { stderr } = await box.coffer(['a.hc', '--serve-nbd=socket', ...QUICK, '-p', password.normalize('NFC')]);
    expect(stderr).toMatch(/^Warning: .*form NFD/);
  });

  it('tries the old code pages after a miss, and says which matched', async () => {
    const box = sandbox();
    const input = Buffer.from('\xef\xe0\xf0\xee\xeb\xfc in an old code page', 'latin1');
    const create = ['-c', 'a.hc', '--size=1M', '--filesystem=none', '--stdin', '--pim=1'];
    expect(await box.coffer(create, { input })).toMatchObject({ status: 0 });
    expect(
      (await box.coffer(['a.hc', '--serve-nbd=socket', ...QUICK, '-p', 'пароль in an old code page'])).stderr,
    ).toContain('windows-1251');
  });

  it('finds a PBKDF2 volume of PIM 500 without waiting for Argon2id, and can be cancelled', async () => {
    const box = sandbox();
    await box.create('a.hc', 'none', '1M', '--pim=500', '--hash=whirlpool');
    await opens(box, 'a.hc', '-p', PASSWORD, '--pim=500');
    const wrong = box.coffer(['a.hc', '--serve-nbd=socket', '-p', 'wrong', '--pim=500']);
    box.cleanups.push(() => wrong.child.kill('SIGKILL'));
    const commandLine = () => fs.readFileSync(`/proc/${wrong.child.pid}/cmdline`, 'utf8');
    await expect.poll(commandLine, { timeout: 60_000 }).toMatch(/^(?!.*wrong).+$/s);
    await sleep(1000);
    wrong.child.kill('SIGINT');
    expect((await wrong).stderr).toContain('cancelled');
  });

  it("asks VeraCrypt's questions in VeraCrypt's order", async () => {
    const box = sandbox();
    const answers = ['1', 'a.hc', '1M', '2', '2', '1', PASSWORD, PASSWORD, '1', '', 'y'];
    expect((await box.raw(['-t', '-c'], { input: answers.join('\n') })).stderr).toContain('has been created');
    await box.raw(['-t', 'a.hc', '--serve-nbd=socket'], { input: [PASSWORD, '1', '', 'n', ''].join('\n') });
    expect(await box.list()).toMatchObject([{ cipher: 'Serpent', kdf: 'sha256' }]);
  });
});

describe('creating', () => {
  it('keeps an existing file unless forced, and through an abort', async () => {
    const box = sandbox();
    fs.writeFileSync(box.path('a.hc'), 'precious');
    expect(await box.fails('-c', 'a.hc', '--size=1M', ...QUICK)).toContain('already exists');
    const slow = box.coffer(['-c', 'a.hc', '--size=1M', '--force', '-p', PASSWORD, '--pim=200000']);
    box.cleanups.push(() => slow.child.kill('SIGKILL'));
    // The new file has no name until it is whole, and the kernel shows such a file by its inode number.
    await expect
      .poll(() => box.shell(`ls -l /proc/${slow.child.pid}/fd`), { timeout: 60_000 })
      .toContain(`${box.folder}/#`);
    slow.child.kill('SIGINT');
    expect((await slow).status).toBe(1);
    expect(fs.readdirSync(box.folder).filter((name) => name !== 'run')).toEqual(['a.hc']);
    expect(fs.readFileSync(box.path('a.hc'), 'utf8')).toBe('precious');
    await box.create('a.hc', 'fat', '1M', '--force');
    expect(fs.statSync(box.path('a.hc'))).toMatchObject({ size: MIB, mode: 0o100600 });
  });

  it.skipIf(lacks('root'))('refuses more than is free, with both numbers, and max leaves slack', async () => {
    const box = sandbox();
    const small = box.mountOwn('small', 'mount', '-t', 'tmpfs', '-o', 'size=20m', 'tmpfs');
    expect(await box.fails('-c', 'small/a', '--size=30M', ...QUICK)).toMatch(/30\.0 MiB is needed, but only 20\.0 MiB/);
    await box.create('small/a', 'fat', 'max');
    expect(fs.statSync(join(small, 'a')).size).toBe(19 * MIB);
  });

  it.each(['argon2id', 'blake2s', 'streebog'])('makes a volume with %s that autodetection opens', async (kdf) => {
    const box = sandbox();
    await box.create('a.hc', 'fat', '1M', `--hash=${kdf}`, '--random-source=/dev/urandom');
    expect(await box.mount('a.hc', '-p', PASSWORD, '--pim=1', '--serve-nbd=socket')).toMatchObject({ kdf });
  });
});

describe.skipIf(lacks('root'))('listing and switches', () => {
  it("prints VeraCrypt's formats", async () => {
    const box = sandbox();
    const path = await box.create("it's b.hc", 'fat', '10M');
    const { device } = await box.mount(path, '--slot=2', '--filesystem=none');
    expect(await box.ok('--list')).toBe(`2: '${box.folder}/it''s b.hc' ${device} - \n`);
    expect(await box.ok('--volume-properties', path)).toMatch(
      /^Slot: 2\nVolume: .*\nVirtual Device: .*\nMount Directory: \nSize: 9\.8 MiB\nType: Normal\nRead-Only: No\nHidden Volume Protected: No\nEncryption Algorithm: AES\nPrimary Key Size: 256 bits\n.*\nBlock Size: 128 bits\nMode of Operation: XTS\nPKCS-5 PRF: HMAC-SHA-512\nVolume Format Version: 2\nEmbedded Backup Header: Yes\nData Read.*\nData Written.*\n\n$/,
    );
    expect(await box.fails('-d', '--slot=3')).toContain('No such volume');
    await box.ok('-u', '--slot=2');
  });

  it("runs a script in the Windows edition's switches", async () => {
    const box = sandbox();
    const status = async (line) => (await box.raw(line.split(' '))).status;
    expect(await status('/create c.hc /size 10M /password secret /filesystem FAT /silent')).toBe(0);
    expect(await status('/create c.hc /size 10M /password secret /silent')).toBe(1);
    expect(await box.raw('/v c.hc /l m /p wrong /hash sha512 /q /s'.split(' '))).toEqual({
      status: 1,
      stdout: '',
      stderr: '',
    });
    expect(await status(`/V ${box.path('c.hc')} /l m /p secret /m label=Work /c n /h n /q /s`)).toBe(0);
    expect(await status('/v c.hc /l n /p secret /q /s')).toBe(0);
    expect(await box.list()).toMatchObject([
      { drive: 'M', label: 'Work', filesystem: 'vfat', directory: '/media/root/M' },
    ]);
    expect([await status('/q /s /d m'), await status('/q /s /d m'), await status('/q /s /w /d')]).toEqual([0, 1, 0]);
    expect(await status('/create n.hc /size 1M /password secret /filesystem None /silent')).toBe(0);
    expect(await box.fails('n.hc', '-p', 'secret')).toContain('no filesystem');
    expect((await box.raw(['/q', '/frob'])).stderr).toContain('/frob');
  });

  it('mounts favorites, and uses saved preferences only when asked', async () => {
    const box = sandbox();
    const path = box.copy(join(FIXTURES, 'aes.hc'));
    const before = hashOf(path);
    await box.ok('--save-preferences', '-m', 'ro');
    expect(await box.mount(path, '--load-preferences')).toMatchObject({ readOnly: true });
    await box.ok('-d');
    expect(hashOf(path)).toBe(before);
    fs.mkdirSync(box.path('old'));
    fs.writeFileSync(
      box.path('old/Favorite Volumes.xml'),
      `<VeraCrypt><favorites><volume mountpoint="W:\\" pim="1">${path}</volume></favorites></VeraCrypt>`,
    );
    await box.ok('--import-settings', 'old');
    await box.ok('--auto-mount=favorites', '-p', PASSWORD);
    expect(await box.list()).toMatchObject([{ drive: 'W', readOnly: false }]);
  });
});
