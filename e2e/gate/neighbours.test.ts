// One volume does not destroy another, and backups see what has changed.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { examineVolume, expandVolume, restoreHeader } from '../../core';
import { blockDeviceOf } from '../../core/volume/disk';
import { openVolume } from '../../core/volume/gate';
import { lacks } from '../support/requirements';
import { configure, MIB, PASSWORD, QUICK, sandbox, sha256 } from '../support/sandbox';
import { CREDENTIALS, credentialsWith } from './subjects';

const SECRET = 'the hidden passphrase is long enough';
const HIDDEN = ['-p', SECRET, '--pim=1', '--hash=sha512'];
const OUTER = [`--outer-password=${PASSWORD}`, '--outer-pim=1', '--outer-hash=sha512'];
const hiding = (path, ...more) => ['--create', path, '--volume-type=hidden', ...HIDDEN, ...more];

async function withHiddenDevice(path, request, use) {
  await using volume = await openVolume(path, credentialsWith(SECRET), { kind: 'hidden', ...request }, {});
  return await volume.withDisk((disk) => use(blockDeviceOf(disk)));
}

/** Fills the hidden volume, and returns a check that both its headers still lead to those bytes. */
async function fillHidden(path) {
  const contents = await withHiddenDevice(path, { intent: 'format' }, (device) => {
    const bytes = randomBytes(device.size);
    device.write(bytes, 0);
    return bytes;
  });
  return async () => {
    for (const backupHeader of [undefined, 'only']) {
      const bytes = Buffer.alloc(contents.length);
      await withHiddenDevice(path, { intent: 'examine', backupHeader }, (device) => device.read(bytes, 0));
      expect(bytes.equals(contents), `by the ${backupHeader ? 'spare' : 'primary'} header`).toBe(true);
    }
  };
}

describe('a hidden volume', () => {
  it('is not made without the outer password or --force', async () => {
    const box = sandbox();
    const path = await box.create('v', 'fat', '2M');
    const before = sha256(fs.readFileSync(path));
    expect(await box.fails(...hiding(path, '--size=1M', '--filesystem=fat'))).toContain('--outer-password');
    expect(sha256(fs.readFileSync(path))).toBe(before);
    await box.ok(...hiding(path, '--size=1M', '--filesystem=fat', '--force'));
  });

  it.each([
    ['fat', '12M'],
    ['exfat', '200M'],
    ['fat', '8256K'],
  ])('survives the expansion of an outer %s to %s', async (filesystem, size) => {
    const box = sandbox();
    const path = await box.create('v', filesystem, '8M');
    await box.ok(...hiding(path, '--size=max', '--filesystem=none', ...OUTER));
    const expectWhole = await fillHidden(path);
    // The least expansion has no room for new tables, and its new spare headers overlap the old ones.
    await box.ok('--expand', path, `--size=${size}`, ...QUICK, ...(size.endsWith('K') ? ['--keep-filesystem'] : []));
    await expectWhole();
  });

  it('survives the expansion of a partition that had grown before it was made', async () => {
    const box = sandbox();
    const path = await box.create('v', 'exfat', '4M');
    fs.truncateSync(path, 8 * MIB);
    await box.ok(...hiding(path, '--size=1M', '--filesystem=none', ...OUTER));
    const expectWhole = await fillHidden(path);
    await box.ok('--expand', path, '--size=8M', ...QUICK);
    await expectWhole();
  });

  it('survives an expansion that is cancelled, and one that dies while it fills and is run again', async () => {
    const box = sandbox();
    const path = await box.create('v', 'exfat', '4M');
    await box.ok(...hiding(path, '--size=1M', '--filesystem=none', ...OUTER));
    const expectWhole = await fillHidden(path);
    const stop = new AbortController();
    const onProgress = ({ phase }) => {
      if (phase !== 'writing' || stop.signal.aborted) return;
      fs.copyFileSync(path, box.path('died'));
      stop.abort();
    };
    const request = { path, credentials: CREDENTIALS, size: 100 * MIB };
    await expect(expandVolume(request, { signal: stop.signal, onProgress })).rejects.toThrow();
    expect(fs.statSync(path).size).toBe(4 * MIB);
    await expectWhole();

    await box.shell('cp --sparse=always died v');
    await expectWhole();
    await expandVolume(request);
    await expectWhole();
    expect(fs.statSync(path).blocks * 512).toBeGreaterThanOrEqual(100 * MIB);
    expect(await examineVolume({ path, credentials: CREDENTIALS })).toMatchObject({ size: 100 * MIB - 256 * 1024 });
  });
});

describe.skipIf(lacks('root'))("a container's modification time", () => {
  const LONG_AGO = new Date('2020-02-02');

  async function aged(box) {
    const path = await box.create('v', 'exfat', '4M');
    await box.ok(...hiding(path, '--size=2M', '--filesystem=exfat', ...OUTER));
    return path;
  }

  /** Whether `work` moved the time. The access time never moves, and the status change time always does. */
  async function shows(path, work) {
    fs.utimesSync(path, LONG_AGO, LONG_AGO);
    const before = fs.statSync(path, { bigint: true });
    await work();
    const after = fs.statSync(path, { bigint: true });
    expect(after.atimeNs).toBe(before.atimeNs);
    expect(after.ctimeNs).toBeGreaterThan(before.ctimeNs);
    return after.mtimeNs !== before.mtimeNs;
  }

  const use =
    (box, script, ...options) =>
    async () => {
      const { stderr } = await box.coffer(['v', 'here', '--no-admin', '--slot=41', ...options]);
      await box.shell(script);
      await box.ok('-d');
      box.said = stderr;
    };

  it('moves with a write or a new header, and not with a read', async () => {
    const box = sandbox();
    const path = await aged(box);
    expect(await shows(path, use(box, 'echo work > here/today', ...QUICK))).toBe(true);
    expect(await shows(path, use(box, 'cat here/today', ...QUICK))).toBe(false);
    expect(await shows(path, use(box, 'cat here/today', ...QUICK, '-m', 'ro'))).toBe(false);
    expect(await shows(path, () => box.ok('--restore-headers', path, ...QUICK))).toBe(true);
    expect(await shows(path, () => box.ok('--change', path, ...QUICK, `--new-password=${PASSWORD}`))).toBe(true);
  });

  it('moves far enough for rsync, which compares whole seconds', async () => {
    const box = sandbox();
    const path = await box.create('v', 'none', '1M');
    await box.shell('touch v');
    const second = () => Math.floor(fs.statSync(path).mtimeMs / 1000);
    const before = second();
    await restoreHeader({ path, credentials: CREDENTIALS });
    expect(second()).not.toBe(before);
  });

  it('stays for a hidden volume, which says what that means for backups', async () => {
    const box = sandbox();
    const path = await aged(box);
    expect(await shows(path, use(box, 'echo secret > here/today', ...HIDDEN))).toBe(false);
    expect(box.said).toContain('Backup programs will not notice');
    expect(await shows(path, () => box.ok('--change', path, ...HIDDEN, `--new-password=${SECRET}`))).toBe(false);
    expect(await shows(path, () => box.ok(...hiding(path, '--size=1M', '--filesystem=none', ...OUTER)))).toBe(false);
  });

  it("stays by Coffer's own preference or option and under the name veracrypt, whatever PreserveTimestamps says", async () => {
    const box = sandbox();
    const path = await aged(box);
    const write = (...options) => shows(path, use(box, 'date +%N > here/today', ...QUICK, ...options));
    await configure(box, { PreserveTimestamps: 1 });
    expect(await write('--load-preferences')).toBe(true);
    expect(await write('-m', 'notimestamp')).toBe(false);
    await configure(box, { PreserveTimestamps: 0, CofferHideWrites: 1 });
    expect(await write('--load-preferences')).toBe(false);
    box.env.COFFER_INVOKED_AS = 'veracrypt';
    expect(await write()).toBe(false);
  });
});
