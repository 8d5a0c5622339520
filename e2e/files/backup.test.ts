import fs from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { backUpVolume, FileSession, writeWholeFile } from '../../core';
import { volumeKeyOf } from '../../core/volume/header-search';
import { openVolume } from '../../core/volume/gate';
import { CREDENTIALS } from '../gate/subjects';
import { debugfs } from '../support/damage';
import { failingSector } from '../support/failing-sector';
import { lacks } from '../support/requirements';
import {
  credentialsOf,
  filesIn,
  FIXTURES,
  hashOf,
  manifestIn,
  MIB,
  PASSWORD,
  QUICK,
  sandbox,
} from '../support/sandbox';
import { LINUX_EXTRAS, PLAIN_FOLDER, volumeAround, whileMounted, withJson } from './support';

const BACK_UP = ['--backup', 'volume', 'backup'];
const HISTORY = 'Coffer Backup History';
const NEW = ['-p', `new, ${PASSWORD}`, '--pim=1', '--hash=sha512'];

afterEach(() => vi.useRealTimers());

/** Extracts the backup into `out`, and returns the paths of the files in its dated folders. */
async function restore(box, ...credentials) {
  await box.shell('rm -rf out history');
  await box.ok('--extract', 'backup', 'out', ...(credentials.length > 0 ? credentials : QUICK));
  await box.shell(`mv 'out/${HISTORY}' history`);
  return Object.keys(filesIn(box.path('history')))
    .flatMap((path) => path.match(/^[\d .()-]+\/(.*)/)?.[1] ?? [])
    .sort();
}

async function keyOf(path) {
  await using volume = await openVolume(path, CREDENTIALS, { intent: 'examine' }, {});
  return volumeKeyOf(volume.opened).toString('hex');
}

async function write(path, name, bytes) {
  const session = await FileSession.open(path, CREDENTIALS, false);
  await writeWholeFile(session, name, [Buffer.from(bytes)]);
  await session.close();
}

function makeFavorite(box, name) {
  const file = box.path('.config/coffer/Favorite Volumes.xml');
  fs.mkdirSync(box.path('.config/coffer'), { recursive: true });
  fs.writeFileSync(file, `<VeraCrypt><favorites><volume>${box.path(name)}</volume></favorites></VeraCrypt>`);
  return () => fs.readFileSync(file, 'utf8');
}

describe.skipIf(lacks('root'))('a mounted volume', () => {
  it.each(['fat', 'ntfs', 'ext4', 'btrfs'])(
    'with %s is copied, then only its changes, and the backup grows',
    async (filesystem) => {
      const box = sandbox();
      await box.create('volume', filesystem, '160M', '--dynamic');
      await box.shell(`mkdir drive; ${PLAIN_FOLDER}; ${filesystem === 'fat' ? '' : LINUX_EXTRAS}`);
      await box.ok('volume', 'drive', ...QUICK);
      await box.shell('cp -r --preserve=timestamps,links files/. drive');
      const first = await withJson(box, BACK_UP);
      expect(first).toMatchObject({ status: 0, created: true });
      expect(first.stderr).toContain('omits any hidden volume');
      expect(await keyOf(box.path('backup'))).not.toBe(await keyOf(box.path('volume')));

      // The change to note-2 keeps both its size and its time.
      await box.shell(`cd drive; touch -r docs/note-2 ../time; echo X > docs/note-2; touch -r ../time docs/note-2
      rm docs/note-3; rm -r docs/deep; echo file > docs/deep; mv docs/note-4 docs/renamed; head -c 40M /dev/urandom > large`);
      const options = filesystem === 'fat' ? ['--compare-contents'] : [];
      expect(await withJson(box, [...BACK_UP, ...options])).toMatchObject({
        status: 0,
        files: 4,
        retired: 4,
        grown: true,
      });
      expect(await restore(box)).toEqual(['docs/deep/large', 'docs/note-2', 'docs/note-3', 'docs/note-4']);
      await box.shell(
        'diff -r --no-dereference -x lost+found drive out; cmp files/docs/deep/large history/*/docs/deep/large',
      );
      expect(await box.fails('--backup', 'volume', 'drive/inside', ...QUICK)).toContain('lies in it');

      await box.ok('--dismount');
      if (filesystem !== 'btrfs') {
        expect(await withJson(box, BACK_UP)).toMatchObject({ status: 0, files: 0, retired: 0 });
      }
      await box.ok('--check-volume', 'backup', ...QUICK);
      await whileMounted(box, 'backup', `diff -r --no-dereference -x lost+found -x '${HISTORY}' drive out`);
    },
  );

  it("that is hidden never goes into its outer volume's backup", async () => {
    const box = sandbox();
    const [outer, hidden] = manifestIn(FIXTURES).filter(({ file }) => file === 'with-hidden.hc');
    const path = box.copy(join(FIXTURES, outer.file));
    await box.mount(path, ...credentialsOf(hidden, FIXTURES), `--hash=${hidden.kdf}`);
    expect(await box.fails('--backup', path, 'backup', ...credentialsOf(outer, FIXTURES))).toContain('already mounted');
    expect(fs.existsSync(box.path('backup'))).toBe(false);
  });
});

it('refuses an old copy of the volume, but follows the volume when it moves', async () => {
  const box = sandbox();
  await box.create('volume', 'fat', '2M');
  await box.shell('cp volume copy');
  await write(box.path('volume'), 'newer', 'newer');
  await box.ok(...BACK_UP, ...QUICK);
  const before = hashOf(box.path('backup'));
  await box.fails(...BACK_UP.with(1, 'copy'), ...QUICK);
  expect(hashOf(box.path('backup'))).toBe(before);
  await box.shell('mv volume moved');
  expect(await withJson(box, BACK_UP.with(1, 'moved'))).toMatchObject({ status: 0, retired: 0 });
});

it('backs up a backup that has taken the place of its lost volume', async () => {
  const box = sandbox();
  await write(await box.create('volume', 'fat', '2M'), 'file', 'only copy');
  await box.ok(...BACK_UP, ...QUICK);
  await box.shell('mv backup volume');
  const problems = [{ path: HISTORY, kind: 'own-history' }];
  expect(await withJson(box, BACK_UP)).toMatchObject({ status: 0, files: 1, problems });
});

it('takes no other volume for the destination, whatever is forced', async () => {
  const box = sandbox();
  for (const name of ['volume', 'other', 'empty']) await box.create(name, 'fat', '2M');
  await write(box.path('other'), 'file', 'other');
  await box.ok('--backup', 'other', 'backup', ...QUICK);
  fs.copyFileSync(box.path('volume'), box.path('twin'));
  fs.writeFileSync(box.path('text'), 'some notes\n'.repeat(40_000));
  for (const name of ['other', 'empty', 'backup', 'twin', 'volume', 'text']) {
    const before = hashOf(box.path(name));
    expect(await box.fails('--backup', 'volume', name, '--force', ...QUICK)).toMatch(
      /not a backup|volume itself|not an encrypted volume/,
    );
    expect(hashOf(box.path(name)), name).toBe(before);
  }
  expect(await box.fails('--backup', 'backup', 'other', ...QUICK)).toContain('not a backup');
});

it('asks once for the old password, and knows its source after a re-encryption', async () => {
  const box = sandbox();
  await box.create('volume', 'fat', '2M');
  await box.ok(...BACK_UP, ...QUICK);
  await box.ok('--reencrypt', 'volume', '--force', ...QUICK, `--new-password=${NEW[1]}`);
  expect(await box.fails(...BACK_UP, ...NEW)).toContain('--destination-password');
  const asked = await box.raw(['-t', ...BACK_UP, ...NEW, '--keyfiles='], { input: `${PASSWORD}\n1\n\n` });
  expect(asked).toMatchObject({ status: 0, stderr: expect.stringContaining("now has this volume's present password") });
  await box.ok(...BACK_UP, ...NEW);
  await box.ok('--check-volume', 'backup', ...NEW);
  await box.fails('--list-files', 'backup', ...QUICK);
});

it('is remembered by a favorite, which starts no new backup while its disk is away', async () => {
  const box = sandbox();
  await box.create('volume', 'fat', '2M');
  const favorites = makeFavorite(box, 'volume');
  const { time } = await withJson(box, BACK_UP);
  expect(favorites()).toContain(`cofferBackup="${box.path('backup')}"`);
  expect(favorites()).toContain(`cofferBackupTime="${time}"`);
  expect(await withJson(box, ['--backup', 'volume'])).toMatchObject({ status: 0, destination: box.path('backup') });
  fs.rmSync(box.path('backup'));
  expect(await box.fails('--backup', 'volume', ...QUICK)).toContain('does not exist');
});

it("backs VeraCrypt's hidden volume up only into a hidden one, and leaves no record of it", async () => {
  const box = sandbox();
  const hidden = manifestIn(FIXTURES).find(({ type }) => type === 'hidden');
  const own = [...credentialsOf(hidden, FIXTURES), `--hash=${hidden.kdf}`];
  fs.copyFileSync(join(FIXTURES, hidden.file), box.path('volume'));
  const favorites = makeFavorite(box, 'volume');
  const before = favorites();
  expect(await box.fails(...BACK_UP, ...own)).toContain('only into a hidden volume');

  const outer = [`--outer-password=${PASSWORD}`, '--outer-pim=1'];
  const createHidden = (name) => [
    '--create',
    name,
    '--volume-type=hidden',
    '--size=5M',
    '--filesystem=exfat',
    ...outer,
    ...NEW,
  ];
  await box.create('backup', 'fat', '8M');
  await box.ok(...createHidden('backup'));
  fs.utimesSync(box.path('backup'), 1e9, 1e9);
  const destination = [`--destination-password=${NEW[1]}`, '--destination-pim=1', '--destination-hash=sha512'];
  for (const files of [Object.keys(hidden.files).length, 0]) {
    expect(await withJson(box, [...BACK_UP, ...own, ...destination])).toMatchObject({
      files,
      credentialsUpdated: false,
    });
  }
  await restore(box, ...NEW);
  expect(filesIn(box.path('out'))).toEqual(hidden.files);
  expect([favorites(), fs.statSync(box.path('backup')).mtimeMs]).toEqual([before, 1e12]);

  // Later runs would overwrite a hidden volume in an ordinary backup's free space.
  await box.create('plain', 'fat', '2M');
  await box.ok('--backup', 'plain', 'ordinary', ...QUICK);
  expect(await box.fails(...createHidden('ordinary'))).toContain('cannot hold a hidden one');
});

it('keeps the last good copy of a file that the source can no longer read', async () => {
  const box = sandbox();
  await box.shell(`${PLAIN_FOLDER}; /usr/sbin/mke2fs -q -t ext4 -b 4096 -d files image 16M`);
  const path = await volumeAround(box, 'image');
  await box.ok(...BACK_UP, ...QUICK);
  const block = Number(debugfs(box.path('image'), 'bmap docs/deep/large 400').trim().split('\n')[0]);
  fs.writeFileSync(box.path('bad'), '');
  const env = { LD_PRELOAD: failingSector(box, path, 131_072 + block * 4096) };
  const result = await withJson(box, [...BACK_UP, '--compare-contents'], { env });
  expect(result).toMatchObject({ status: 1, retired: 0, problems: [{ path: 'docs/deep/large', kind: 'unreadable' }] });
  await restore(box);
  await box.shell('diff -r files out');
});

it('keeps dated folders for 90 days, and the newest ten for ever', async () => {
  const box = sandbox();
  const path = await box.create('volume', 'fat', '2M');
  const request = { path, destination: box.path('backup'), credentials: CREDENTIALS, compareContents: true };
  const start = Date.now();
  async function runOnDay(day) {
    vi.useFakeTimers({ toFake: ['Date'], now: start + day * 86_400_000 });
    await write(path, 'diary', `day ${day}`);
    await backUpVolume(request);
    vi.useRealTimers();
  }
  const kept = async () => (await restore(box)).length;
  for (let day = 0; day <= 11; day++) await runOnDay(day);
  await runOnDay(90);
  expect(await kept()).toBe(12);
  await runOnDay(400);
  expect(await kept()).toBe(11);
  expect(await box.shell('cat history/*/diary')).toMatch(/^day 2day 3/);
});

it('is whole after a cancelled run', async () => {
  const box = sandbox();
  const path = await box.create('volume', 'exfat', '16M');
  await write(path, 'file', 'first');
  await box.ok(...BACK_UP, ...QUICK);
  await write(path, 'file', Buffer.alloc(8 * MIB, 1));
  for (const stopAt of ['listing', 'copying-files', 'verifying']) {
    const controller = new AbortController();
    const operation = { signal: controller.signal, onProgress: ({ phase }) => phase === stopAt && controller.abort() };
    await expect(
      backUpVolume({ path, destination: box.path('backup'), credentials: CREDENTIALS }, operation),
    ).rejects.toThrow('aborted');
    expect([await restore(box), fs.readFileSync(box.path('out/file'), 'utf8')]).toEqual([[], 'first']);
  }
});
