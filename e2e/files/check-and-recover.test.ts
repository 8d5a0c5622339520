import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { reencryptVolume } from '../../core';
import { runPeer } from '../../core/filesystem/testing/peers';
import { CREDENTIALS, plainImage } from '../gate/subjects';
import { makeDamaged, makeDirty, zeroAt } from '../support/damage';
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
import { volumeAround, withJson } from './support';

const HEADERS = 131_072;
const NEW_PASSWORD = `new, ${PASSWORD}`;
const NEW = ['-p', NEW_PASSWORD, '--pim=1', '--hash=sha512'];
const RECOVER = ['--recover', 'volume', '--recovery-key-file=key', `--new-password=${NEW_PASSWORD}`, '--new-pim=1'];
const MAKE_KEY = ['--create-recovery-key', 'volume', '--recovery-key-file=key'];

async function findingsOf(box) {
  const before = hashOf(box.path('volume'));
  const { status, sound, findings } = await withJson(box, ['--check-volume', 'volume']);
  expect([status, hashOf(box.path('volume'))]).toEqual([sound ? 0 : 1, before]);
  return findings.map(({ code }) => code);
}

describe('a check', () => {
  it("passes VeraCrypt's volume, fails each lost header, and gives advice that works", async () => {
    const box = sandbox();
    const path = box.path('volume');
    fs.writeFileSync(path, fs.readFileSync(join(FIXTURES, 'aes.hc')));
    const { size } = fs.statSync(path);
    expect(await box.ok('--check-volume', 'volume', ...QUICK)).toContain('Both headers open');

    zeroAt(path, size - HEADERS);
    expect(await findingsOf(box)).toEqual(['spare-header-lost']);
    await box.ok('--change', 'volume', ...QUICK, `--new-password=${PASSWORD}`);
    zeroAt(path, 0);
    expect(await findingsOf(box)).toEqual(['primary-header-lost']);
    await box.ok('--restore-headers', 'volume', ...QUICK);
    fs.truncateSync(path, size - HEADERS);
    expect(await findingsOf(box)).toEqual(['spare-header-lost']);
    await box.ok('--expand', 'volume', '--size=1M', ...QUICK);
    expect(await findingsOf(box)).toEqual([]);
    fs.truncateSync(path, MIB / 2);
    expect(await findingsOf(box)).toContain('cut-short');
  });

  it.skipIf(lacks('root')).each(['fat', 'ext', 'ntfs'])('tells a dirty %s from a damaged one', async (family) => {
    for (const [harm, code] of [
      [makeDirty, 'filesystem-dirty'],
      [makeDamaged, 'filesystem-damaged'],
    ]) {
      const box = sandbox();
      harm(plainImage(box, family));
      await volumeAround(box, 'plain');
      expect(await findingsOf(box)).toContain(code);
    }
  });
});

describe('a recovery key', () => {
  it.each(manifestIn(FIXTURES).filter(({ file }) => /^(with-hidden|long-password|kuznyechik-serpent)/.test(file)))(
    "opens VeraCrypt's $file ($type) after both headers are lost, and writes those two alone",
    async (entry) => {
      const box = sandbox();
      const path = box.path('volume');
      fs.writeFileSync(path, fs.readFileSync(join(FIXTURES, entry.file)));
      const made = await box.coffer([...MAKE_KEY, ...credentialsOf(entry, FIXTURES), `--hash=${entry.kdf}`]);
      expect(made.stderr).toMatch(/no password, keyfile or PIM[^]*re-encrypting[^]*not open a backup/);
      expect(fs.statSync(box.path('key')).mode & 0o777).toBe(0o600);
      const slot = entry.type === 'hidden' ? HEADERS / 2 : 0;
      const places = [slot, fs.statSync(path).size - HEADERS + slot];
      for (const place of places) zeroAt(path, place);
      const before = fs.readFileSync(path);

      await box.ok(...RECOVER);
      await box.ok('--extract', 'volume', 'out', ...NEW);
      expect(filesIn(box.path('out'))).toEqual(entry.files);
      await box.ok('--check-volume', 'volume', ...NEW);
      for (const place of places) zeroAt(path, place);
      expect(fs.readFileSync(path).equals(before)).toBe(true);
    },
  );

  it('outlives a password change and resizing, and cryptsetup reads the new header', async () => {
    const box = sandbox();
    await box.create('volume', 'fat', '4M');
    await box.ok(...MAKE_KEY, ...QUICK);
    await box.ok('--expand', 'volume', '--size=9M', ...QUICK);
    await box.ok('--change', 'volume', ...QUICK, '--new-password=forgotten, and long enough for it');
    expect(JSON.parse(await box.ok(...RECOVER, '--json'))).toMatchObject({ size: 9 * MIB - 2 * HEADERS });
    const dump = await box.shell(
      `echo '${NEW_PASSWORD}' | /usr/sbin/cryptsetup tcryptDump --veracrypt-pim=1 -h sha512 -c aes volume`,
    );
    expect(dump).toMatch(/MK offset:\s+131072/);
  });

  it('writes nothing into another volume, a backup or a re-encrypted volume, unless it is forced', async () => {
    const box = sandbox();
    await box.create('volume', 'fat', '2M');
    await box.ok(...MAKE_KEY, ...QUICK);
    await box.ok('--backup', 'volume', 'backup', ...QUICK);
    await box.ok('--reencrypt', 'volume', '--force', ...QUICK);
    for (const name of ['backup', 'volume']) {
      const before = hashOf(box.path(name));
      expect(await box.fails(...RECOVER.with(1, name))).toContain('probably belongs to another volume');
      expect(hashOf(box.path(name))).toBe(before);
    }
    await box.shell('rm volume key');
    await box.create('volume', 'none', '2M');
    await box.ok(...MAKE_KEY, ...QUICK);
    await box.fails(...RECOVER);
    await box.ok(...RECOVER, '--force');
    await box.ok('--backup-headers', 'volume', '--backup-file=headers', ...NEW);
  });

  it('does not replace the headers of a paused re-encryption, which hold the only new keys', async () => {
    const box = sandbox();
    const path = await box.create('volume', 'ntfs', '4M');
    await box.ok(...MAKE_KEY, ...QUICK);
    const pausing = new AbortController();
    const onProgress = ({ phase, done }) => phase === 'converting' && done > 0 && pausing.abort();
    const request = { path, credentials: CREDENTIALS, force: true, stepBytes: MIB };
    await expect(reencryptVolume(request, { signal: pausing.signal, onProgress })).rejects.toThrow();
    await box.fails(...RECOVER);
    await box.ok('--resume', 'volume', '--force', ...QUICK);
    await box.ok('--check-volume', 'volume', ...QUICK);
  });

  it('overwrites no file in a copy that was cut short', async () => {
    const box = sandbox();
    const path = await box.create('volume', 'fat', '4M');
    await box.ok(...MAKE_KEY, ...QUICK);
    fs.truncateSync(path, 3 * MIB);
    const before = fs.readFileSync(path).subarray(512);
    await box.ok(...RECOVER);
    expect(fs.readFileSync(path).subarray(512).equals(before)).toBe(true);
    await box.ok('--list-files', 'volume', ...NEW);
  });

  it('is typed line by line, with a line that has a typo asked for again', async () => {
    const box = sandbox();
    await box.create('volume', 'fat', '2M');
    await box.ok(...MAKE_KEY, ...QUICK);
    const lines = fs.readFileSync(box.path('key'), 'utf8').toLowerCase().trim().split('\n');
    const input = `${lines.toSpliced(2, 0, lines[2].slice(0, -1)).join('\r\n')}\n`;
    const { status, stderr } = await box.raw(['-t', ...RECOVER.toSpliced(2, 1), '--new-keyfiles='], { input });
    expect([status, stderr]).toEqual([0, expect.stringContaining('Line 3 of the recovery key has a mistake')]);
    await box.ok('--list-files', 'volume', ...NEW);
  });

  it('is on a sheet whose QR code another program reads, and replaces no file', async () => {
    const box = sandbox();
    await box.create('<b>&.hc', 'fat', '2M', '--encryption=AES-Twofish-Serpent');
    await box.ok(...MAKE_KEY.with(1, '<b>&.hc'), '--recovery-sheet=sheet.html', ...QUICK);
    const sheet = fs.readFileSync(box.path('sheet.html'), 'utf8');
    const key = fs.readFileSync(box.path('key'), 'utf8');
    expect([sheet.includes(key), sheet.includes('<b>')]).toEqual([true, false]);
    fs.writeFileSync(box.path('code.svg'), /<svg.*<\/svg>/s.exec(sheet)[0]);
    runPeer('rsvg-convert', '-o', box.path('code.png'), box.path('code.svg'));
    expect(await box.shell('zbarimg --quiet --raw --nodbus code.png')).toBe(`${key.replaceAll('\n', ' ').trim()}\n`);
    await box.fails(...MAKE_KEY.with(1, '<b>&.hc'), '--force', ...QUICK, '--recovery-key-file=sheet.html');
    expect(fs.readFileSync(box.path('sheet.html'), 'utf8')).toBe(sheet);
  });
});
