// Nobody is locked out: keyfiles, changes of credentials, and the headers that they leave behind.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { changeCredentials, CofferError, createVolume, examineVolume, SettingsStore } from '../../core';
import { changeCredentialsOn } from '../../core/volume/change';
import { openVolume } from '../../core/volume/gate';
import { hostOn } from '../../core/volume/host';
import { attemptsOn, derivationsFor, searchWithCredentials } from '../../core/volume/unlock';
import { MIB, PASSWORD, QUICK, sandbox, sha256 } from '../support/sandbox';
import { CREDENTIALS, credentialsWith } from './subjects';

const NEW = 'a new passphrase that is long enough';
const opens = (path, credentials) => examineVolume({ path, credentials }).then(Boolean, () => false);
const command = (box) => `${box.command.join(' ')} -t --non-interactive`;

function keyfile(box, name) {
  fs.writeFileSync(box.path(name), randomBytes(100));
  return box.path(name);
}

/** The offsets, in steps of a header's slot, at which a header opens with these credentials. */
async function headersOpening(path, credentials) {
  const bytes = fs.readFileSync(path);
  const offsets = [];
  for (let offset = 0; offset + 512 <= bytes.length; offset += 65_536) {
    const place = { kind: 'normal', copy: 'primary', stored: bytes.subarray(offset, offset + 512) };
    const attempts = attemptsOn([place], derivationsFor(credentials));
    if (await searchWithCredentials({ path }, credentials, [attempts], {})) offsets.push(offset);
  }
  return offsets;
}

async function withHostOn(path, changes, use) {
  const fd = fs.openSync(path, 'r+');
  try {
    const host = hostOn(fd, path);
    return await use(Object.assign(Object.create(host), changes(host)));
  } finally {
    fs.closeSync(fd);
  }
}

describe('a keyfile', () => {
  it('can be a pipe in every command that uses it more than once', async () => {
    const box = sandbox();
    const key = keyfile(box, 'key');
    const piped = `-p '${PASSWORD}' --pim=1 --hash=sha512 -k <(cat key)`;
    await box.shell(`${command(box)} --create v --size=2M --filesystem=fat ${piped}`);
    const outer = `--outer-password='${PASSWORD}' --outer-pim=1 --outer-hash=sha512 --outer-keyfiles=<(cat key)`;
    const hidden = `--volume-type=hidden --size=500K --filesystem=none -p 'hidden ${NEW}' --pim=1 -k <(cat key)`;
    await box.shell(`${command(box)} --create v ${hidden} ${outer}`);
    await box.shell(`${command(box)} --backup-headers v --backup-file=saved ${piped}`);
    await box.shell(`${command(box)} --restore-headers v --backup-file=saved ${piped}`);
    await box.shell(`${command(box)} --change v --new-password='${NEW}' ${piped}`);
    expect(await opens(box.path('v'), credentialsWith(NEW, { keyfiles: [key] }))).toBe(true);
    expect(await opens(box.path('v'), credentialsWith(`hidden ${NEW}`, { keyfiles: [key] }))).toBe(true);
  });

  it('counts in a folder although its name is not UTF-8', async () => {
    const box = sandbox();
    fs.mkdirSync(box.path('keys'));
    const key = keyfile(box, 'key');
    fs.copyFileSync(key, Buffer.concat([Buffer.from(box.path('keys/caf')), Buffer.of(0xe9)]));
    const path = await box.create('v', 'none', '1M', '-k', 'keys');
    expect(await opens(path, { ...CREDENTIALS, keyfiles: [key] })).toBe(true);
  });
});

describe('a change of credentials', () => {
  it('keeps the keyfiles and the PIM that it is not told about, and drops those that it is', async () => {
    const box = sandbox();
    const keyfiles = [keyfile(box, 'key')];
    const path = await box.create('v', 'none', '1M', '-k', 'key');
    await box.ok('--change', path, ...QUICK, '-k', 'key', `--new-password=${NEW}`);
    expect(await opens(path, credentialsWith(NEW, { keyfiles }))).toBe(true);
    await box.ok(
      '-C',
      path,
      '-p',
      NEW,
      '--pim=1',
      '-k',
      'key',
      `--new-password=${NEW}`,
      '--new-keyfiles=',
      '--new-pim=2',
    );
    expect(await opens(path, credentialsWith(NEW, { pim: 2 }))).toBe(true);
  });

  it('takes a missing --new-keyfiles for none under the name veracrypt', async () => {
    const box = sandbox();
    keyfile(box, 'key');
    const path = await box.create('v', 'none', '1M', '-k', 'key');
    box.env.COFFER_INVOKED_AS = 'veracrypt';
    await box.ok('--change', path, ...QUICK, '-k', 'key', `--new-password=${NEW}`, '--new-pim=1');
    expect(await opens(path, credentialsWith(NEW))).toBe(true);
  });

  it('needs a new PIM to move to Argon2id, and to move back', async () => {
    const box = sandbox();
    const path = await box.create('v', 'none', '1M');
    const same = ['--change', path, '-p', PASSWORD, '--pim=1', `--new-password=${PASSWORD}`];
    for (const [from, to] of [
      ['sha512', 'argon2id'],
      ['argon2id', 'sha256'],
    ]) {
      const before = sha256(fs.readFileSync(path));
      const change = [...same, `--hash=${from}`, `--new-hash=${to}`, '--wipe-passes=1'];
      expect(await box.fails(...change)).toContain('--new-pim');
      expect(sha256(fs.readFileSync(path))).toBe(before);
      await box.ok(...change, '--new-pim=1');
    }
    expect(await opens(path, { ...CREDENTIALS, kdf: 'sha256' })).toBe(true);
  });

  it('keeps the old header when the disk stores something else than the new one', async () => {
    const box = sandbox();
    const path = await box.create('v', 'none', '1M');
    const before = fs.readFileSync(path);
    const isOld = (bytes, offset) => before.subarray(offset, offset + 512).equals(bytes);
    const corrupting = (host) => ({
      write: (bytes, offset) => host.write(isOld(bytes, offset) ? bytes : randomBytes(512), offset),
    });
    const change = { current: CREDENTIALS, next: credentialsWith(NEW) };
    await expect(withHostOn(path, corrupting, (host) => changeCredentialsOn(host, change, {}))).rejects.toMatchObject({
      code: 'header-unverified',
    });
    expect(fs.readFileSync(path).equals(before)).toBe(true);
  });

  it.each([
    ['has grown', MIB / 2],
    ['is cut inside its spare headers', -4096],
  ])('leaves no header with an old password in a host that %s', async (_, change) => {
    const box = sandbox();
    const path = await box.create('v', 'fat', '1M');
    const hidden = credentialsWith(`hidden ${PASSWORD}`);
    const request = { size: 300_000, cipher: 'AES', filesystem: 'none', hidden: { outer: CREDENTIALS } };
    await createVolume({ ...request, path, credentials: hidden });
    fs.truncateSync(path, MIB + change);
    for (const [current, password] of [
      [CREDENTIALS, NEW],
      [hidden, `hidden ${NEW}`],
    ]) {
      expect(await headersOpening(path, current)).toHaveLength(2);
      await changeCredentials({ path, current, next: credentialsWith(password), wipePasses: 1 });
      expect(await headersOpening(path, current)).toEqual([]);
      expect((await headersOpening(path, credentialsWith(password))).length).toBeGreaterThanOrEqual(2);
    }
  });

  it('updates the favorite, by its path or its Volume ID, and so does an expansion', async () => {
    const box = sandbox();
    const path = await box.create('v', 'exfat', '2M');
    const idOf = () => sha256(fs.readFileSync(path).subarray(0, 512));
    fs.symlinkSync(path, box.path('link'));
    const store = new SettingsStore(undefined, box.path('.config/coffer'));
    const other = { path: box.path('other'), pim: 7 };
    store.saveFavorites([
      { path: box.path('link'), pim: 1, kdf: 'sha512' },
      { path: '/dev/gone', volumeId: idOf(), useVolumeId: true },
      other,
    ]);
    await box.ok('--change', path, ...QUICK, `--new-password=${NEW}`, '--new-pim=2', '--new-hash=sha256');
    expect(store.loadFavorites()).toMatchObject([{ pim: 2, kdf: 'sha256' }, { volumeId: idOf() }, other]);
    await box.ok('--expand', path, '--size=4M', '-p', NEW, '--pim=2', '--hash=sha256');
    expect(store.loadFavorites()[1].volumeId).toBe(idOf());
  });
});

it('opens a volume by its spare header when the first sector cannot be read', async () => {
  const box = sandbox();
  const path = await box.create('v', 'fat', '1M');
  const failing = (host) => ({
    read(length, offset) {
      if (offset < 512) throw new CofferError('io-error', { path, reason: 'EIO' });
      return host.read(length, offset);
    },
  });
  const notices = [];
  await withHostOn(path, failing, async (host) => {
    const operation = { onNotice: ({ code }) => notices.push(code) };
    await using volume = await openVolume(host, CREDENTIALS, { intent: 'mount' }, operation);
    expect(volume.opened.copy).toBe('backup');
  });
  expect(notices).toEqual(['backup-header-used']);
});

it('says which header it restored, and that there may be another', async () => {
  const box = sandbox();
  const path = await box.create('v', 'fat', '1M');
  const hidden = ['-p', NEW, '--pim=1', '--hash=sha512'];
  await box.ok('--create', path, '--volume-type=hidden', '--size=300K', '--filesystem=none', '--force', ...hidden);
  const said = async (credentials) => (await box.coffer(['--restore-headers', path, ...credentials])).stderr;
  expect(await said(QUICK)).toMatch(/normal or outer volume is restored.*If it holds a hidden volume/s);
  expect(await said(hidden)).toMatch(/hidden volume is restored.*The outer volume has a header of its own/s);
});
