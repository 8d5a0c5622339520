import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { debugfs, fatLayout, findRootEntry, readAt, writeAt, zeroAt } from '../support/damage';
import { failingSector } from '../support/failing-sector';
import { lacks } from '../support/requirements';
import { credentialsOf, filesIn, FIXTURES, hashOf, manifestIn, MIB, QUICK, sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';
import { LINUX_EXTRAS, PLAIN_FOLDER, volumeAround, withJson } from './support';

const HEADERS = 131_072;
const EXTRACT = ['--extract', 'volume', 'out'];
const SAME = 'diff -r --no-dereference files out';
const folder = lacks('COFFER_VERACRYPT_VOLUMES') ? FIXTURES : process.env.COFFER_VERACRYPT_VOLUMES;
const SAMPLES = /^(aes|ext4-default|exfat|ntfs|keyfile-folder|sector-4096|with-hidden)\./;

it.each(manifestIn(folder).filter(({ file }) => SAMPLES.test(file)))(
  "extracts VeraCrypt's $file ($type) with no program of the system's but sync, and leaves it as it was",
  async (entry) => {
    const box = sandbox();
    const path = box.copy(join(folder, entry.file));
    await box.shell('mkdir bin; ln -s "$(command -v sync)" bin');
    box.env.COFFER_PROGRAM_PATH = box.path('bin');
    const before = [hashOf(path), fs.statSync(path).mtimeMs];
    await box.ok('--extract', path, 'out', ...credentialsOf(entry, folder), `--hash=${entry.kdf}`);
    expect(filesIn(box.path('out'))).toEqual(entry.files);
    expect([hashOf(path), fs.statSync(path).mtimeMs]).toEqual(before);
  },
);

/** Each makes `image` from the folder `files`, with programs that are not Coffer. */
const WRITERS = {
  fat: 'mkfs.fat -F 32 -s 1 -C image 40000; MTOOLS_SKIP_CHECK=1 mcopy -s -i image files/* ::',
  ext: 'mke2fs -q -t ext4 -b 4096 -d files image 16M',
};

async function volumeOf(box, family, harm = () => {}) {
  await box.shell(`PATH=$PATH:/usr/sbin; ${WRITERS[family]}`);
  await harm(box.path('image'));
  return volumeAround(box, 'image');
}

describe.skipIf(lacks('root'))('extracts what another driver wrote', () => {
  const SPARSE = `truncate -s 9M files/sparse; for at in $(seq 1 7 2000); do
    echo $at | dd of=files/sparse bs=4K seek=$at conv=notrunc status=none; done`;
  it.each([
    ['the kernel on ext4', 'mkfs.ext4 -q image', 'mount -o loop image drive'],
    ['the kernel on ext3', 'mkfs.ext3 -q image', 'mount -o loop image drive'],
    ['the kernel with inline data', 'mkfs.ext4 -q -O inline_data image', 'mount -o loop image drive'],
    ['ntfs-3g with compression', 'mkntfs -q -F -Q -C image', 'ntfs-3g -o compression image drive'],
  ])('%s', async (_name, format, mount) => {
    const box = sandbox();
    box.cleanups.push(() => box.run('umount', ['-l', 'drive']));
    await box.shell(`${PLAIN_FOLDER}; ${LINUX_EXTRAS}; ${SPARSE}; seq 100000 > files/text
      truncate -s 40M image; mkdir drive; ${format}; ${mount}; cp -a files/. drive; sync -f drive; umount drive; flock image true`);
    await volumeAround(box, 'image');
    await box.ok(...EXTRACT, ...QUICK);
    expect(await box.shell(`${SAME}; stat -c %h out/hard; date -r out/docs/note-1 +%F`)).toBe('2\n2020-02-03\n');
  });

  it('exfat-fuse, for a user who has no FUSE', async () => {
    const maker = sandbox();
    const loop = maker.loop(maker.image('image', 16 * MIB));
    runPeer('mkfs.exfat', loop);
    maker.mountOwn('drive', 'mount.exfat-fuse', loop);
    await maker.shell(`${PLAIN_FOLDER}; cp -r files/. drive; sync -f drive; umount drive`);
    const box = userSandbox({ fuse: false });
    await volumeAround(maker, 'image');
    await maker.shell(`install -m 444 volume ${box.folder}`);
    await box.ok(...EXTRACT, ...QUICK);
    await maker.shell(`diff -r files ${box.path('out')}`);
  });

  it('the kernel, whose last files are only in the journal after a crash', async () => {
    const box = sandbox();
    runPeer('mkfs.ext4', '-q', '-b', '4096', box.image('live', 32 * MIB));
    const topFolder = Number(debugfs(box.path('live'), 'bmap / 0').split('\n')[0]) * 4096;
    const emptyTop = readAt(box.path('live'), topFolder, 4096);
    // One commit then takes all the files. A commit for each would fill the journal, and the kernel would empty it.
    box.mountOwn('drive', 'mount', '-o', 'loop,nodelalloc,commit=300', box.path('live'));
    await box.shell(`${PLAIN_FOLDER}; mkdir drive/gone; touch drive/gone/{1..300}; sync drive/gone; rm -r drive/gone
      cp -r files/. drive; sync drive; cp live image`);
    // Another program's sync may have put the journal's blocks in their places already.
    writeAt(box.path('image'), topFolder, emptyTop);
    expect(runPeer('debugfs', '-c', '-R', 'ls', box.path('image'))).not.toContain('docs');
    await volumeAround(box, 'image');
    await box.ok(...EXTRACT, ...QUICK);
    await box.shell(SAME);
  });
});

it('lists files, and extracts only the paths that are named', async () => {
  const box = sandbox();
  await box.shell(
    `mkdir -p files/a/b files/c; echo 1 > files/a/b/one; echo 22 > files/a/two; touch files/c/$'new\\nline'`,
  );
  await volumeOf(box, 'ext');
  expect(await box.ok('--list-files', 'volume', ...QUICK)).toBe('a/\na/b/\na/b/one\na/two\nc/\nc/new\\nline\n');
  const { files } = await withJson(box, ['--list-files', 'volume', 'a/two']);
  expect(files).toMatchObject([
    { path: 'a', kind: 'folder' },
    { path: 'a/two', kind: 'file', size: 3 },
  ]);
  await box.ok(...EXTRACT, '/a/b/', 'A/TWO', ...QUICK);
  expect(Object.keys(filesIn(box.path('out'))).sort()).toEqual(['a/b/one', 'a/two']);
  expect(await box.fails('--extract', 'volume', 'other', 'a/three', ...QUICK)).toContain('The volume has no a/three');
  expect(fs.existsSync(box.path('other'))).toBe(false);
});

it('replaces nothing unasked, and writes through no link even when asked', async () => {
  const box = sandbox();
  await box.shell(`mkdir -p files/docs out elsewhere; for name in docs/a b c volume; do echo new > files/$name; done
    echo mine > elsewhere/b; ln -s ../elsewhere out/docs; ln -s ../elsewhere/b out/b`);
  await volumeOf(box, 'ext');
  expect(await box.fails(...EXTRACT, ...QUICK)).toContain('would replace');
  expect(fs.readdirSync(box.path('out'))).toEqual(['b', 'docs']);
  await box.ok(...EXTRACT, '--force', ...QUICK);
  expect(await box.shell(`${SAME}; ls elsewhere; cat elsewhere/b`)).toBe('b\nmine\n');
  const before = hashOf(box.path('volume'));
  await box.fails('--extract', 'volume', '.', '--force', ...QUICK);
  expect(hashOf(box.path('volume'))).toBe(before);
});

it('lets no stored name or link lead outside the folder, and drops set-user-ID bits', async () => {
  const box = sandbox();
  await box.shell(`mkdir -p files/d; cd files; echo x > XXXevil; cp XXXevil suid; chmod 4755 suid
    ln -s /etc absolute; ln -s ../../out up; ln -s .. d/top; ln -s top/.. d/beyond; ln -s ../suid d/fine`);
  await box.shell('/usr/sbin/mke2fs -q -t ext4 -O ^metadata_csum -d files image 8M');
  const image = fs.readFileSync(box.path('image'));
  writeAt(box.path('image'), image.indexOf('XXXevil'), Buffer.from('../'));
  await volumeAround(box, 'image');
  const { status, problems } = await withJson(box, EXTRACT);
  expect(status).toBe(1);
  expect(problems.map(({ path, kind }) => `${path} ${kind}`).sort()).toEqual([
    '../evil name-unfit',
    'absolute link-outside',
    'd/beyond link-outside',
    'up link-outside',
  ]);
  expect(await box.shell('test ! -e evil; ls out/d; stat -c %a out/suid')).toBe('fine\ntop\n755\n');
  await withJson(box, ['--extract', 'volume', 'all', '--outside-links']);
  expect(fs.readlinkSync(box.path('all/absolute'))).toBe('/etc');
});

describe('from a damaged volume it saves all that can be read', () => {
  const kindsOf = ({ problems }) => Object.fromEntries(problems.map(({ path, kind }) => [path, kind]));

  it('around a bad sector', async () => {
    const box = sandbox();
    await box.shell(PLAIN_FOLDER);
    const path = await volumeOf(box, 'ext');
    const block = Number(debugfs(box.path('image'), 'bmap docs/deep/large 300').trim().split('\n')[0]);
    fs.writeFileSync(box.path('bad'), '');
    const env = { LD_PRELOAD: failingSector(box, path, HEADERS + block * 4096) };
    const result = await withJson(box, EXTRACT, { env });
    expect([result.status, kindsOf(result)]).toEqual([1, { 'docs/deep/large': 'partly-saved' }]);
    const expected = fs.readFileSync(box.path('files/docs/deep/large')).fill(0, 300 * 4096, 300 * 4096 + 512);
    expect(fs.readFileSync(box.path('out/docs/deep/large.damaged')).equals(expected)).toBe(true);
    await box.shell(`${SAME} -x 'large*'; test ! -e out/docs/deep/large`);

    const { findings } = await withJson(box, ['--check-volume', 'volume'], { env });
    expect(findings).toMatchObject([{ code: 'bad-sectors', details: { files: '/docs/deep/large' } }]);
  });

  it.each(['fat', 'ext'])('with the first sectors of %s lost', async (family) => {
    const box = sandbox();
    await box.shell(PLAIN_FOLDER);
    await box.shell(
      family === 'ext'
        ? '/usr/sbin/mke2fs -q -t ext4 -b 1024 -d files image 20M'
        : `PATH=$PATH:/usr/sbin; ${WRITERS.fat}`,
    );
    writeAt(box.path('image'), 0, randomBytes(family === 'ext' ? 2048 : 512));
    await volumeAround(box, 'image');
    await box.ok(...EXTRACT, ...QUICK);
    await box.shell(SAME);
    expect((await withJson(box, ['--check-volume', 'volume'])).findings).toMatchObject([
      { code: 'filesystem-damaged' },
    ]);
  });

  it("with one block of an ext folder lost, and a file's inode", async () => {
    const box = sandbox();
    await box.shell(`${PLAIN_FOLDER}; touch files/docs/a-longer-name-to-fill-more-blocks-{1..200}`);
    await volumeOf(box, 'ext', (image) => {
      debugfs(image, 'clri nothing');
      zeroAt(image, Number(debugfs(image, 'bmap docs 1').trim().split('\n')[0]) * 4096);
    });
    const result = await withJson(box, EXTRACT);
    expect([result.status, kindsOf(result)]).toEqual([1, { docs: 'folder-damaged', nothing: 'unreadable' }]);
    expect(fs.readdirSync(box.path('out/docs')).length).toBeGreaterThan(200);
  });

  it("with a FAT file's chain broken", async () => {
    const box = sandbox();
    await box.shell('mkdir files; head -c 100000 /dev/urandom > files/BROKEN; echo whole > files/WHOLE');
    await volumeOf(box, 'fat', (image) => {
      const entry = findRootEntry(image, (bytes) => bytes.toString('latin1', 0, 6) === 'BROKEN');
      const first = fs.readFileSync(image).readUInt16LE(entry + 26);
      zeroAt(image, fatLayout(image).table + 4 * (first + 99), 4);
    });
    const result = await withJson(box, EXTRACT);
    expect(kindsOf(result)).toEqual({ BROKEN: 'partly-saved' });
    await box.shell('cmp -n 51200 files/BROKEN out/BROKEN.damaged; cmp files/WHOLE out/WHOLE');
    await withJson(box, [...EXTRACT, '--force']);
    await box.shell("cmp out/BROKEN.damaged 'out/BROKEN (2).damaged'");
  });

  it('that was cut short', async () => {
    const box = sandbox();
    await box.shell('mkdir files; echo first > files/A; head -c 3000000 /dev/urandom > files/B');
    fs.truncateSync(await volumeOf(box, 'fat'), 2 * MIB);
    const result = await withJson(box, EXTRACT);
    expect([result.status, kindsOf(result)]).toEqual([1, { B: 'partly-saved' }]);
    await box.shell('cmp files/A out/A; cmp -n 1000000 files/B out/B.damaged');
  });
});
