// What users stored with an earlier release.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { SettingsStore } from '../core';
import { lacks } from './support/requirements';
import { filesIn, sandbox } from './support/sandbox';

const RELEASES = [
  { release: '0.1', password: 'stored by the first release', volumes: ['fat.hc', 'exfat.hc'] },
  { release: '0.2', password: 'stored by the second release', volumes: ['fat.hc', 'exfat.hc', 'exfat-killed.hc'] },
];
const HIDDEN = ['-p', 'hidden by the first release', '--pim=1'];
const FILES = { 'döcs/Long name.bin': 'e8bde4236fa4377e49d681a294b08f43fc022ba72da09dd8a4a46a98862d0ab3' };

async function expectWhole(box, path, credentials) {
  const { directory } = await box.mount(path, 'drive', ...credentials);
  expect(filesIn(directory)).toEqual(FILES);
  await box.ok('--check-filesystem', directory);
  await box.ok('-d');
}

const lacksReleases = lacks('root', 'COFFER_RELEASES');

describe.skipIf(lacksReleases).each(RELEASES)('release $release', ({ release, password, volumes }) => {
  const stored = (name) => join(process.env.COFFER_RELEASES, release, name);
  const OUTER = ['-p', password, '--pim=1'];

  it('has stored nothing that these tests pass over', () => {
    const own = release === '0.1' ? ['outer.hc', 'outer.header'] : ['json-fields.txt'];
    const tested = [...volumes, ...own, 'paused-encryption.img', 'paused-decryption.img', 'settings', 'help.txt'];
    expect(fs.readdirSync(stored('')).sort()).toEqual(tested.sort());
  });

  it.each(volumes)('%s opens whole', async (name) => {
    const box = sandbox();
    await expectWhole(box, box.copy(stored(name)), OUTER);
  });

  it.runIf(release === '0.1')('its header backup brings back an outer and a hidden volume', async () => {
    const box = sandbox();
    const path = box.copy(stored('outer.hc'));
    for (const credentials of [OUTER, HIDDEN]) await expectWhole(box, path, credentials);
    const bytes = fs.readFileSync(path);
    fs.writeFileSync(path, bytes.fill(0x55, 0, 131_072).fill(0x55, bytes.length - 131_072));
    for (const credentials of [OUTER, HIDDEN]) {
      await box.ok('--restore-headers', path, `--backup-file=${stored('outer.header')}`, ...credentials);
      await expectWhole(box, path, credentials);
    }
  });

  it('its paused encryption is finished', async () => {
    const box = sandbox();
    const path = box.copy(stored('paused-encryption.img'));
    await box.ok('--resume', path, ...OUTER);
    await expectWhole(box, path, OUTER);
  });

  it('its paused decryption is finished', async () => {
    const box = sandbox();
    const path = box.copy(stored('paused-decryption.img'));
    await box.ok('--resume', path, ...OUTER);
    await box.shell(`/sbin/e2fsck -fn ${path}`);
    expect(filesIn(box.mountOwn('plain', 'mount', '-o', 'loop,ro', path))).toEqual(FILES);
  });

  it('its settings are read, with nothing set aside', () => {
    const box = sandbox();
    fs.cpSync(stored('settings'), box.path('settings'), { recursive: true });
    const notices = [];
    expect(new SettingsStore((notice) => notices.push(notice), box.path('settings')).load()).toMatchObject({
      preferences: {
        defaultKdf: 'argon2id',
        theme: 'dark',
        saveHistory: true,
        backend: release === '0.1' ? 'auto' : 'nbd',
      },
      favorites: [
        { path: '/home/zoë/work.hc', slot: 13, label: '<b>&"', pim: 500, readOnly: true },
        { path: '/dev/sdb1', slot: 30, mountOnArrival: true },
      ],
      history: ['/home/zoë/work.hc', '/dev/sdb1'],
      defaultKeyfiles: ['/media/key/a b.key', 'token://slot/1/file/k'],
    });
    expect(notices).toEqual([]);
  });

  it.runIf(release !== '0.1')('every field of its --list --json is still there', async () => {
    const box = sandbox();
    const now = Object.keys(await box.mount(box.copy(stored('fat.hc')), 'drive', ...OUTER));
    const then = fs.readFileSync(stored('json-fields.txt'), 'utf8').trim().split('\n');
    expect(then.length).toBeGreaterThan(20);
    expect(then.filter((field) => !now.includes(field))).toEqual([]);
  });

  it('every command and option that it offered is still there', async () => {
    const spellings = (help) => help.match(/(?<=^ {2}(-\w+, )?)--?[\w-]+/gm);
    const now = spellings(await sandbox().ok('--help'));
    const then = spellings(fs.readFileSync(stored('help.txt'), 'utf8'));
    expect(then.length).toBeGreaterThan(70);
    expect(then.filter((spelling) => !now.includes(spelling))).toEqual([]);
  });
});
