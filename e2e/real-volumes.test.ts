// Volumes that VeraCrypt and TrueCrypt made.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../core/filesystem/testing/peers';
import { lacks } from './support/requirements';
import { credentialsOf, filesIn, FIXTURES, hashOf, manifestIn, sandbox } from './support/sandbox';
import { imageSecrets } from './support/truecrypt';

const folder = lacks('COFFER_VERACRYPT_VOLUMES') ? FIXTURES : process.env.COFFER_VERACRYPT_VOLUMES;

describe.skipIf(lacks('root'))('made by VeraCrypt', () => {
  it.each(manifestIn(folder))('opens $file ($type) by autodetection, and reads its files', async (entry) => {
    const box = sandbox();
    const path = box.copy(join(folder, entry.file));
    const credentials = credentialsOf(entry, folder);
    const attached = await box.mount(path, ...credentials, '--filesystem=none');
    expect(attached).toMatchObject({ cipher: entry.cipher, kdf: entry.kdf, type: entry.type, size: entry.dataBytes });
    expect(hashOf(attached.device)).toBe(entry.dataSha256);
    await box.ok('--dismount');
    expect(filesIn((await box.mount(path, ...credentials, `--hash=${entry.kdf}`)).directory)).toEqual(entry.files);
  });

  it('restores both wiped headers from the backup that VeraCrypt saved', async () => {
    const box = sandbox();
    const path = box.copy(join(FIXTURES, 'with-hidden.hc'));
    fs.writeFileSync(
      path,
      fs
        .readFileSync(path)
        .fill(0, 0, 131_072)
        .fill(0, fs.statSync(path).size - 131_072),
    );
    for (const entry of manifestIn(FIXTURES).filter(({ file }) => file === 'with-hidden.hc')) {
      const credentials = credentialsOf(entry, FIXTURES);
      await box.fails(path, ...credentials);
      await box.ok('--restore-headers', path, `--backup-file=${FIXTURES}/with-hidden.header-backup`, ...credentials);
      expect(filesIn((await box.mount(path, ...credentials, '-m', 'ro')).directory)).toEqual(entry.files);
      await box.ok('--dismount');
    }
  });
});

const images = process.env.COFFER_TCRYPT_IMAGES;
const missing = lacks('root', 'COFFER_TCRYPT_IMAGES');
const names = missing ? [] : fs.readdirSync(images).filter((name) => name.includes('-xts-'));

const imageCredentials = (name, letter) => credentialsOf(imageSecrets(name, letter), images);

const serialOf = (device) => runPeer('blkid', '-p', '-o', 'value', '-s', 'UUID', device).trim();

describe.skipIf(missing)("the cryptsetup project's images", () => {
  it('has 65 XTS volumes, 7 of them with a hidden one', () => {
    expect([names.length, names.filter((name) => name.endsWith('-hidden')).length]).toEqual([65, 7]);
  });

  it.each(names.filter((name) => !name.startsWith('sys_')))('attaches %s', async (name) => {
    const box = sandbox();
    for (const [letter, serial] of [['a', 'DEAD-BABE'], ...(name.endsWith('-hidden') ? [['b', 'CAFE-BABE']] : [])]) {
      const { device } = await box.mount(
        join(images, name),
        ...imageCredentials(name, letter),
        '-m',
        'ro',
        '--filesystem=none',
      );
      expect(serialOf(device)).toBe(serial);
      await box.ok('--dismount');
    }
  });

  it.each(names.filter((name) => name.startsWith('sys_')))(
    'attaches %s as an image and by its partition',
    async (name) => {
      const box = sandbox();
      const options = [...imageCredentials(name), '-m', 'system,ro', '--filesystem=none'];
      const { device } = await box.mount(join(images, name), ...options);
      const table = JSON.parse(
        runPeer('sfdisk', '--json', join(images, name))
          .replace(/^[^{]*/, '')
          .replace(/[^}]*$/, ''),
      ).partitiontable.partitions;
      const disk = box.loop(join(images, name), '--read-only', '--partscan');
      const found = [];
      for (let number = 1; number <= table.length; number++) {
        // Only one of the partitions need lie in the encrypted area and hold a filesystem.
        const { status } = await box.coffer([`${disk}p${number}`, ...options]);
        if (status !== 0) continue;
        const partition = (await box.list()).find(({ path }) => path === `${disk}p${number}`);
        const probe = await box.run('/sbin/blkid', ['-p', '-o', 'value', '-s', 'UUID', partition.device]);
        found.push(probe.stdout.trim());
      }
      expect(found).toContain('DEAD-BABE');
      if (!name.includes('full')) expect(serialOf(device)).toBe('DEAD-BABE');
    },
  );

  it('converts a TrueCrypt 7 volume, and refuses one of TrueCrypt 5', async () => {
    const box = sandbox();
    const change = (name) => [
      '--change',
      box.copy(join(images, name)),
      ...imageCredentials(name),
      '--truecrypt',
      '--new-password=b',
    ];
    expect((await box.coffer(change('tc_5-sha512-xts-aes'))).stderr).toContain('now in VeraCrypt format');
    const volume = await box.mount('tc_5-sha512-xts-aes', '-p', 'b', '--filesystem=none');
    expect([volume.trueCrypt, serialOf(volume.device)]).toEqual([false, 'DEAD-BABE']);
    expect(await box.fails(...change('tc_3-sha512-xts-aes'))).toContain('TrueCrypt 5');
  });
});
