// Shrinking, compacting and re-encrypting, through the command and with the system's own drivers.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { lacks } from './support/requirements';
import { filesIn, hashOf, MIB, QUICK, sandbox } from './support/sandbox';

const NEW_PASSWORD = 'another long enough passphrase';
const HIDDEN_PASSWORD = 'the passphrase of the hidden one';

async function withDrive(box, credentials, use) {
  await box.ok('volume', 'drive', ...credentials);
  try {
    return await use();
  } finally {
    await box.ok('-d');
  }
}

const filesInVolume = (box, credentials = QUICK) => withDrive(box, credentials, () => filesIn(box.path('drive')));

/** The files that stay were written after a large one that is then deleted, so they lie towards the end. */
function fill(box) {
  return withDrive(box, QUICK, async () => {
    await box.shell(`cd drive; head -c 20M /dev/urandom > filler; sync filler; mkdir kept
      for name in a b c; do head -c 2M /dev/urandom > kept/$name; done; sync; rm filler`);
    return filesIn(box.path('drive'));
  });
}

describe.skipIf(lacks('root'))('a volume', () => {
  it.each(['fat', 'exfat', 'ext4', 'ntfs'])(
    'with %s is compacted, and shrunk to a size and to the least',
    async (filesystem) => {
      const box = sandbox();
      const path = await box.create('volume', filesystem, '40M');
      const files = await fill(box);

      await box.ok('--compact', path, '--force', ...QUICK);
      expect(fs.statSync(path).blocks * 512).toBeLessThan(16 * MIB);
      await box.ok('--shrink', path, '--size=24M', '--force', ...QUICK);
      expect(fs.statSync(path).size).toBe(24 * MIB);
      await box.ok('--shrink', path, '--size=min', '--force', ...QUICK);
      expect(fs.statSync(path).size).toBeLessThan(16 * MIB);

      expect(await filesInVolume(box)).toEqual(files);
      expect(await filesInVolume(box, [...QUICK, '-m', 'headerbak'])).toEqual(files);
    },
  );

  it('is left as it is without the word that it hides no other, or if its files would not fit', async () => {
    const box = sandbox();
    const path = await box.create('volume', 'fat', '40M');
    await fill(box);
    const before = hashOf(path);
    for (const command of [['--shrink', '--size=20M'], ['--compact'], ['--reencrypt']]) {
      expect(await box.fails(...command, path, ...QUICK)).toMatch(/hidden volume/);
    }
    expect(await box.fails('--shrink', path, '--size=4M', '--force', ...QUICK)).toMatch(/too small/);
    expect(await box.fails('--shrink', path, '--size=50M', '--force', ...QUICK)).toMatch(/smaller/);
    expect(hashOf(path)).toBe(before);
  });

  it('gets new keys, another algorithm and another password, together with its hidden volume', async () => {
    const box = sandbox();
    const path = await box.create('volume', 'fat', '40M');
    const files = await fill(box);
    const asHidden = ['-p', HIDDEN_PASSWORD, '--pim=1', '--hash=sha512'];
    await box.create('volume', 'fat', '4M', '--volume-type=hidden', '--force', ...asHidden);
    await withDrive(box, asHidden, () => box.shell('echo secret > drive/note'));

    const hidden = [`--hidden-password=${HIDDEN_PASSWORD}`, '--hidden-pim=1'];
    await box.ok('--reencrypt', path, ...QUICK, ...hidden, '--encryption=Serpent', `--new-password=${NEW_PASSWORD}`);

    const asNew = ['-p', NEW_PASSWORD, '--pim=1', '--hash=sha512'];
    await box.fails(path, 'drive', ...QUICK);
    expect(await filesInVolume(box, asNew)).toEqual(files);
    expect(await withDrive(box, asNew, () => box.ok('--list', '--verbose'))).toContain('Serpent');
    expect(await withDrive(box, asHidden, () => box.shell('cat drive/note'))).toBe('secret\n');
  });

  it('is brought back by a header backup from before it was shrunk', async () => {
    const box = sandbox();
    const path = await box.create('volume', 'fat', '40M');
    const files = await fill(box);
    await box.ok('--backup-headers', path, '--backup-file=backup', ...QUICK);
    await box.ok('--shrink', path, '--size=10M', '--force', ...QUICK);
    await box.shell('dd if=/dev/urandom of=volume count=1 conv=notrunc');
    await box.ok('--restore-headers', path, '--backup-file=backup', ...QUICK);
    expect(await filesInVolume(box)).toEqual(files);
  });

  it('refuses a header backup from before its new keys, which would replace the only copies of them', async () => {
    const box = sandbox();
    const path = await box.create('volume', 'fat', '2M');
    await box.ok('--backup-headers', path, '--backup-file=backup', ...QUICK);
    await box.ok('--reencrypt', path, '--force', ...QUICK);
    const before = hashOf(path);
    expect(await box.fails('--restore-headers', path, '--backup-file=backup', ...QUICK)).toMatch(/backup/);
    expect(hashOf(path)).toBe(before);
  });
});
