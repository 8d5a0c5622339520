// Every stored name reaches its own file, through the real kernel and the built-in driver.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/requirements';
import { MIB, QUICK, sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';

const mountBuiltIn = (box, ...more) => box.mount('a.hc', 'drive', '--no-admin', ...more);

describe.skipIf(lacks('root'))('names', () => {
  it('keeps apart those that exfat-fuse stored with and without a last dot', async () => {
    const box = sandbox();
    const { device } = await box.mount(await box.create('a.hc', 'exfat'), '--filesystem=none');
    box.mountOwn('peer', 'mount.exfat-fuse', device);
    await box.shell('cd peer; mkdir R.E.M.; echo song > R.E.M./track; echo dotted > notes.; echo plain > notes');
    await box.shell('umount peer');
    await box.ok('-d');
    await mountBuiltIn(box);
    expect(await box.shell('cd drive; cat R.E.M./track notes. notes; rm notes.; ls; cat notes')).toBe(
      'song\ndotted\nplain\nR.E.M.\nnotes\nplain\n',
    );
  });

  it.each(['fat', 'exfat'])('on %s, forgets every spelling of a name that has gone', async (filesystem) => {
    const box = sandbox();
    await box.create('a.hc', filesystem, '20M');
    await mountBuiltIn(box);
    expect(
      await box.shell('cd drive; echo first > notes; mv Notes backup; echo second > notes; cat backup notes; ls'),
    ).toBe('first\nsecond\nbackup\nnotes\n');
    await box.shell('cd drive; head -c 15M /dev/zero > film; stat FILM; rm film; head -c 15M /dev/zero > next');
  });

  it.each(['fat', 'exfat'])('on %s, changes only the case of a name', async (filesystem) => {
    const box = sandbox();
    await box.create('a.hc', filesystem);
    await mountBuiltIn(box);
    await box.shell('cd drive; mkdir photos; echo text > photos/readme; mv photos/readme photos/README');
    fs.renameSync(box.path('drive/photos'), box.path('drive/Photos'));
    await box.ok('--check-filesystem', 'drive');
    expect(await box.shell('cd drive; grep -r text')).toBe('Photos/README:text\n');
  });

  it('reads short names in the code page that is named', async () => {
    const box = sandbox();
    const { device } = await box.mount(await box.create('a.hc'), '--filesystem=none');
    await box.shell(`echo default_codepage=866 > .mtoolsrc; echo text > note; mcopy -i ${device} note ::ПИСЬМО.TXT`);
    await box.ok('-d');
    expect(await box.fails('a.hc', '--no-admin', '--fs-options=codepage=9', ...QUICK)).toContain('codepage=9');
    await mountBuiltIn(box, '--fs-options=codepage=866');
    expect(await box.shell('cd drive; ls; cat письмо.txt')).toBe('ПИСЬМО.TXT\ntext\n');
  });

  it('keeps a removed file usable while it is open, and then gives its space back', async () => {
    const box = sandbox();
    await box.create('a.hc', 'exfat');
    const { directory } = await mountBuiltIn(box);
    const free = () => fs.statfsSync(directory).bfree;
    const before = free();
    const fd = fs.openSync(box.path('drive/scratch'), 'w+');
    try {
      await box.shell('rm drive/scratch; sync drive');
      fs.writeSync(fd, Buffer.alloc(MIB, 'x'));
      fs.fsyncSync(fd);
      await box.shell('head -c 2M /dev/zero > drive/other; sync drive/other; rm drive/other');
      expect(await box.shell(`dd if=/proc/${process.pid}/fd/${fd} bs=1M iflag=direct | tr -cd x | wc -c`)).toBe(
        `${MIB}\n`,
      );
      expect(fs.readdirSync(directory)).toEqual([]);
    } finally {
      fs.closeSync(fd);
    }
    await expect.poll(free).toBe(before);
  });

  it('lets a long operation be interrupted, and leaves the file as it was', async () => {
    const box = sandbox();
    await box.create('a.hc', 'exfat', '200G', '--dynamic');
    await mountBuiltIn(box);
    await box.shell('echo kept > drive/file');
    const written = async () => (await box.list())[0].bytesWritten;
    const writer = box.start('dd', [
      'if=/dev/zero',
      'of=drive/file',
      'bs=1M',
      'seek=150000',
      'count=1',
      'conv=notrunc',
    ]);
    await expect.poll(written, { timeout: 60_000 }).toBeGreaterThan(16 * MIB);
    writer.child.kill('SIGTERM');
    await writer;
    expect([fs.readFileSync(box.path('drive/file'), 'utf8'), (await written()) < 100_000 * MIB]).toEqual([
      'kept\n',
      true,
    ]);
  });
});

describe.skipIf(lacks('root'))('the read-only attribute', () => {
  it('keeps its owner from changing a file', async () => {
    const box = userSandbox();
    await box.mount(await box.create('a.hc', 'exfat'), 'drive', '--no-admin');
    await box.shell('echo kept > drive/file; test -w drive/file; chmod a-w drive/file');
    const attempts = [
      'test -w drive/file',
      'echo >> drive/file',
      'echo > drive/file',
      `perl -e 'truncate "drive/file", 0 or die'`,
    ];
    for (const attempt of attempts) await expect(box.shell(attempt), attempt).rejects.toThrow();
    expect(await box.shell('cat drive/file; chmod u+w drive/file; echo > drive/file')).toBe('kept\n');
  });
});
