// Hidden volumes, partitions, header tools and tokens, from the command line.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../core/filesystem/testing/peers';
import { SOFTHSM_LIBRARY, softToken, TOKEN_PIN } from '../core/token/testing/soft-token';
import { examineVolume } from '../core/volume/change';
import { lacks } from './support/requirements';
import { hashOf, MIB, PASSWORD, QUICK, sandbox } from './support/sandbox';

const HIDDEN = ['-p', 'the other long passphrase', '--pim=1', '--hash=sha512'];
const OUTER = [`--outer-password=${PASSWORD}`, '--outer-pim=1'];
const PROTECT = [`--protection-password=${HIDDEN[1]}`, '--protection-pim=1'];
const createHidden = (box, size, ...more) =>
  box.create('a.hc', 'fat', size, '--volume-type=hidden', ...HIDDEN, ...more);

/** Chi-squared of each sector's bytes. Noise averages 255 with a deviation of 22.6. */
function sectorScores(path) {
  const bytes = fs.readFileSync(path);
  return Array.from({ length: bytes.length / 512 }, (_, sector) => {
    const counts = new Array(256).fill(0);
    for (const byte of bytes.subarray(sector * 512, (sector + 1) * 512)) counts[byte]++;
    return counts.reduce((sum, count) => sum + (count - 2) ** 2 / 2, 0);
  });
}

describe('hidden volumes', () => {
  it('cannot be told from free space, and leave no trace in the settings', async () => {
    const box = sandbox();
    await box.create('plain.hc', 'fat', '4M');
    await box.create('a.hc', 'fat', '4M');
    await createHidden(box, '2M', '--quick', ...OUTER);
    for (const scores of ['plain.hc', 'a.hc'].map((name) => sectorScores(box.path(name)))) {
      expect(Math.max(...scores)).toBeLessThan(480);
      expect(Math.min(...scores)).toBeGreaterThan(120);
      expect(Math.abs(scores.reduce((sum, score) => sum + score) / scores.length - 255)).toBeLessThan(2);
    }
    expect(fs.existsSync(box.path('.config'))).toBe(false);
  });

  it("refuses the outer volume's own credentials", async () => {
    const box = sandbox();
    const before = hashOf(await box.create('a.hc'));
    await expect(createHidden(box, '1M', ...QUICK, '--force')).rejects.toThrow('same password');
    expect(hashOf(box.path('a.hc'))).toBe(before);
  });

  it("refuses a change to the other volume's credentials, unless the hash tells the two apart", async () => {
    const box = sandbox();
    await box.create('a.hc', 'fat', '4M');
    await createHidden(box, '1M', '--hash=whirlpool', ...OUTER);
    const before = hashOf(box.path('a.hc'));
    const change = (from, to, ...more) =>
      box.ok('--change', 'a.hc', '-p', from, '--pim=1', `--new-password=${to}`, '--new-pim=1', ...more);
    await expect(change(HIDDEN[1], PASSWORD, '--new-hash=sha512')).rejects.toThrow('same password');
    await expect(change(HIDDEN[1], PASSWORD)).rejects.toThrow('same password');
    await expect(change(PASSWORD, HIDDEN[1], '--new-hash=whirlpool')).rejects.toThrow('same password');
    expect(hashOf(box.path('a.hc'))).toBe(before);

    await change(PASSWORD, HIDDEN[1]);
    for (const [kdf, kind] of [
      ['sha512', 'normal'],
      ['whirlpool', 'hidden'],
    ]) {
      const credentials = { password: Buffer.from(HIDDEN[1]), pim: 1, kdf };
      expect(await examineVolume({ path: box.path('a.hc'), credentials })).toMatchObject({ kind });
    }
  });

  it.skipIf(lacks('root'))('offers the free run at the end of an exFAT outer volume', async () => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', 'exfat', '8M'), 'drive');
    await box.shell(
      'head -c 4M /dev/urandom > drive/gap; head -c 1M /dev/urandom | tee kept > drive/kept; rm drive/gap',
    );
    await box.ok('-d');
    await expect(createHidden(box, '3M', ...OUTER)).rejects.toThrow('At most 2.6 MiB');
    await createHidden(box, 'max', ...OUTER);
    await box.mount('a.hc', 'drive');
    await box.shell('cmp kept drive/kept');
  });

  it.skipIf(lacks('root')).each([
    ['the built-in driver', [], 'head -c 20M /dev/zero > DIRECTORY/big'],
    ['a loop device', ['--filesystem=none'], 'dd if=/dev/zero of=DEVICE bs=64k seek=8 oflag=direct'],
    ['NBD', ['--serve-nbd=socket'], 'head -c 7M /dev/urandom | nbdcopy - nbd+unix:///?socket=DEVICE'],
  ])('is protected on %s', async (_, options, fill) => {
    const box = sandbox();
    await box.create('a.hc');
    await createHidden(box, '3M', ...OUTER);
    const hiddenPart = () => box.shell('tail -c 3200K a.hc | head -c 2944K | sha256sum');
    const before = await hiddenPart();
    const { directory, device, type } = await box.mount('a.hc', ...PROTECT, ...options);
    expect(type).toBe('outer');
    await expect(box.shell(fill.replace('DIRECTORY', directory).replace('DEVICE', device))).rejects.toThrow();
    expect(await box.ok('--volume-properties')).toContain('Yes (damage prevented!)');
    expect(await box.fails('--repair-filesystem', 'a.hc')).toContain('mount it again with protection');
    expect(await box.list()).toHaveLength(1);
    await box.coffer(['-d']);
    expect([await box.list(), await hiddenPart()]).toEqual([[], before]);
  });
});

describe('header tools', () => {
  const exported = (box, ...credentials) =>
    box.coffer(['a.hc', '--serve-nbd=socket', ...credentials]).finally(() => box.ok('-d'));

  it('changes password, keyfile and key derivation, and a backup revives the old ones', async () => {
    const box = sandbox();
    await box.create('a.hc');
    await box.ok('--create-keyfile', 'key');
    await box.ok('--backup-headers', 'a.hc', '--backup-file=backup', ...QUICK);
    await box.ok(
      '-C',
      'a.hc',
      ...QUICK,
      '--new-password=',
      '--new-keyfiles=key',
      '--new-pim=2',
      '--new-hash=sha256',
      '--wipe-passes=7',
    );
    expect((await exported(box, ...QUICK)).status).toBe(1);
    expect(await exported(box, '-k', 'key', '--pim=2', '-m', 'headerbak')).toMatchObject({ status: 0 });
    await box.ok('--restore-headers', 'a.hc', '--backup-file=backup', ...QUICK);
    expect((await exported(box, ...QUICK)).status).toBe(0);
  });

  it('falls back to the embedded header, says so, and restores from it', async () => {
    const box = sandbox();
    await box.create('a.hc');
    await box.shell('dd if=/dev/urandom of=a.hc count=1 conv=notrunc');
    expect((await exported(box, ...QUICK)).stderr).toContain('embedded backup header');
    await box.ok('--restore-headers', 'a.hc', ...QUICK);
    expect(await exported(box, ...QUICK)).toMatchObject({ status: 0, stderr: '' });
  });

  it('changes nothing for a wrong backup file', async () => {
    const box = sandbox();
    const before = hashOf(await box.create('a.hc'));
    await box.ok('--backup-headers', await box.create('b.hc'), '--backup-file=backup', ...QUICK);
    expect(await box.fails('--restore-headers', 'a.hc', '--backup-file=backup', ...QUICK)).toContain(
      'belongs to another volume',
    );
    expect(await box.fails('--restore-headers', 'a.hc', '--backup-file=b.hc', ...QUICK)).toContain(
      'not a header backup',
    );
    expect(hashOf(box.path('a.hc'))).toBe(before);
  });
});

describe.skipIf(lacks('root'))('devices', () => {
  const format = (device, ...more) => ['-c', device, '--filesystem=ext4', ...QUICK, ...more];

  it('formats a partition only when confirmed and idle, and finds it again by auto-mount and by ID', async () => {
    const box = sandbox();
    box.image('disk', 40 * MIB);
    await box.shell('printf ",16M\\n,\\n" | /sbin/sfdisk -q disk');
    const disk = box.loop(box.path('disk'), '--partscan');
    runPeer('mkfs.ext4', '-q', `${disk}p2`);
    expect(await box.fails(...format(disk, '-f'))).toContain('divided into partitions');
    expect(await box.fails(...format(`${disk}p2`))).toMatch(/Everything on .*p2 .*ext4/);
    box.mountOwn('busy', 'mount', `${disk}p2`);
    expect(await box.fails(...format(`${disk}p2`, '-f'))).toContain('is mounted');
    await box.ok(...format(`${disk}p1`, '-f'));
    await box.ok('--auto-mount=devices', ...QUICK);
    const [{ volumeId, path }] = await box.list();
    expect(path).toBe(`${disk}p1`);
    await box.ok('-d');
    expect(await box.mount(`ID:${volumeId}`)).toMatchObject({ path });
  });

  it('goes on auto-mounting after a volume that cannot be mounted', async () => {
    const box = sandbox();
    const devices = [];
    for (const filesystem of ['none', 'fat', 'none']) {
      devices.push(box.loop(await box.create(`${devices.length}`, filesystem)));
    }
    expect(await box.fails('--auto-mount=devices', ...QUICK)).toContain('no filesystem');
    expect(await box.list()).toMatchObject([{ path: devices[1] }]);
  });

  it("uses the header's sector size when a disk has moved to another enclosure", async () => {
    const box = sandbox();
    const image = box.image('disk', 16 * MIB);
    await box.ok(...format(box.loop(image, '--sector-size', '4096'), '-f', '--filesystem=fat'));
    const { device } = await box.mount(box.loop(image), '--filesystem=none');
    expect(runPeer('blockdev', '--getss', device)).toBe('4096\n');
    runPeer('fsck.fat', '-n', device);
  });

  it('changes nothing on a write-protected device', async () => {
    const box = sandbox();
    const device = box.loop(await box.create('a.hc'), '--read-only');
    expect(await box.fails('-C', device, ...QUICK, `--new-password=new ${PASSWORD}`)).toContain('write-protected');
    expect((await box.coffer([device, ...QUICK])).stderr).toContain('mounted read-only');
  });

  it('repairs a filesystem and shows what the checker said', async () => {
    const box = sandbox();
    const { device } = await box.mount(await box.create('a.hc', 'ext4'), '--filesystem=none');
    runPeer('debugfs', '-w', '-R', 'sif lost+found links_count 9', device);
    expect(await box.coffer(['--check-filesystem', 'a.hc'])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('ref count is 9'),
    });
    expect((await box.coffer(['--repair-filesystem', 'a.hc'])).stderr).toContain('were repaired');
  });
});

it('imports, uses, exports and deletes a token keyfile', async () => {
  const box = sandbox();
  const { env, slot } = softToken(box.path('token'));
  Object.assign(box.env, env);
  const token = [`--token-lib=${SOFTHSM_LIBRARY}`, `--token-pin=${TOKEN_PIN}`];
  const path = `token://slot/${slot}/file/key`;
  await box.ok('--create-keyfile', 'key');
  await box.create('a.hc', 'fat', '1M', '-k', 'key');
  await box.ok('--import-token-keyfiles', '-k', 'key', ...token);
  expect(await box.ok('--list-token-keyfiles', ...token)).toBe(`${path}\n`);
  const mount = ['a.hc', '--serve-nbd=socket', ...QUICK, ...token];
  expect(await box.fails(...mount, '-k', path, '--token-pin=0000')).toContain('PIN for Test token is wrong');
  expect(await box.fails(...mount, '-k', 'token://slot/99/file/key')).toContain('No security token');
  await box.ok(...mount, '-k', path);
  await box.ok('--export-token-keyfile', 'copy', '-k', path, ...token);
  expect(hashOf(join(box.folder, 'copy'))).toBe(hashOf(box.path('key')));
  await box.ok('--delete-token-keyfiles', '-k', path, ...token);
  expect(await box.ok('--list-token-keyfiles', ...token)).toBe('');
});
