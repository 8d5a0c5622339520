// Every stored name reaches its own file, through the real kernel and the built-in driver.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { seededRandom } from '../../core/filesystem/testing/driver';
import { lacks } from '../support/requirements';
import { MIB, QUICK, sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';

/** Resolves a path without opening the file. Node has no name for it. */
const O_PATH = 0o10000000;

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

  it('leads from every spelling to the right file after changes under any other', async () => {
    const box = sandbox();
    await box.create('a.hc', 'exfat');
    await mountBuiltIn(box);
    await box.shell(`cd drive; echo old > IMG.JPG; echo new > saved; mv saved img.jpg
      test "$(cat IMG.JPG img.jpg)" = "$(printf 'new\\nnew')"; rm img.jpg; test ! -e IMG.JPG
      mkdir folder; rmdir FOLDER; test ! -e folder
      mkdir folder; echo kept > folder/file; mv FOLDER moved; mkdir folder; test ! -e folder/file; rm -r FOLDER moved`);

    const { below, pick } = seededRandom(1);
    const spellings = ['ab', 'Ab', 'AB', 'cd', 'Cd', 'CD'];
    const model = new Map();
    const path = (name) => box.path('drive', name);
    for (let step = 0; step < 300; step++) {
      const name = pick(spellings);
      const other = pick(spellings);
      const key = name.toLowerCase();
      const otherKey = other.toLowerCase();
      if (!model.has(key) || below(3) === 0) {
        fs.writeFileSync(path(name), `step ${step}`);
        model.set(key, `step ${step}`);
      } else if (key === otherKey) {
        fs.unlinkSync(path(name));
        model.delete(key);
      } else {
        fs.renameSync(path(name), path(other));
        model.set(otherKey, model.get(key)).delete(key);
      }
      const found = spellings.map((each) =>
        fs.existsSync(path(each)) ? fs.readFileSync(path(each), 'utf8') : undefined,
      );
      expect(found, `step ${step}`).toEqual(spellings.map((each) => model.get(each.toLowerCase())));
    }
  });

  it('shows the old file to a program that found it just before it was replaced', async () => {
    const box = sandbox();
    await box.create('a.hc', 'exfat', '20M');
    const { directory } = await mountBuiltIn(box);
    await box.shell('head -c 15M /dev/zero | tr "\\0" x > drive/saved');
    const found = fs.openSync(box.path('drive/saved'), O_PATH);
    try {
      await box.shell('echo new > drive/draft; mv drive/draft drive/saved');
      const { bfree, bsize } = fs.statfsSync(directory);
      expect([fs.fstatSync(found).size, bfree * bsize > 15 * MIB]).toEqual([15 * MIB, true]);
      expect(await box.shell(`dd if=/proc/${process.pid}/fd/${found} bs=1M iflag=direct | tr -cd x | wc -c`)).toBe(
        `${15 * MIB}\n`,
      );
      // Its room is there for whoever needs it, and it is then refused, not shown as empty.
      await box.shell('head -c 15M /dev/zero > drive/next');
      await expect(box.shell(`cat /proc/${process.pid}/fd/${found}`)).rejects.toThrow('Stale file handle');
    } finally {
      fs.closeSync(found);
    }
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

  it('serves other programs while many wait for the gaps before their writes to be filled', async () => {
    const box = sandbox();
    await box.create('a.hc', 'exfat', '200G', '--dynamic');
    await mountBuiltIn(box);
    const far = ['if=/dev/zero', 'bs=256k', 'seek=40000', 'count=1', 'conv=notrunc'];
    // More than the driver has threads on any machine.
    const writers = Array.from({ length: 17 }, (_, index) => box.start('dd', [`of=drive/part${index}`, ...far]));
    try {
      await expect.poll(() => box.shell('ls drive | wc -l'), { timeout: 60_000 }).toBe('17\n');
      expect(await box.shell('echo kept > drive/note; dd if=drive/note iflag=direct')).toBe('kept\n');
      expect(writers.filter(({ child }) => child.exitCode !== null)).toHaveLength(0);
    } finally {
      for (const { child } of writers) child.kill('SIGTERM');
      await Promise.all(writers);
    }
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
