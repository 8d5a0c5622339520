import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { describe, expect, it } from 'vitest';
import { createVolume, openVolume } from '../../app/library/main';
import { ROOT } from '../../scripts/lib/run.js';
import { runsLibraryExamples } from '../support/library';
import { lacks } from '../support/requirements';
import { FIXTURES, hashOf, manifestIn, MIB, PASSWORD, QUICK, sandbox, sha256 } from '../support/sandbox';
import { whileMounted } from './support';

const CREDENTIALS = { password: PASSWORD, pim: 1 };
const failure = (code) => ({ code });

it("runs the manual's examples from the packed files, outside the checkout", async () => {
  const box = sandbox();
  // Building the native part, as npm's install script would, is left to the tests of the distribution.
  await box.shell(`echo '{}' > package.json; mkdir -p node_modules/coffer
    npm pack --silent --ignore-scripts '${ROOT}'; tar -xzf coffer-*.tgz -C node_modules/coffer --strip-components=1
    cp -r '${ROOT}/dist/native' node_modules/coffer/dist`);
  await runsLibraryExamples(box);
});

it("reads VeraCrypt's volume with a keyfile, as files and as a disk, and changes nothing", async () => {
  const { file, password, pim, keyfiles, files, dataSha256 } = manifestIn(FIXTURES).find((each) =>
    each.file.startsWith('long'),
  );
  const path = sandbox().copy(join(FIXTURES, file));
  const before = hashOf(path);
  const volume = await openVolume(path, { password, pim, keyfiles: keyfiles.map((name) => join(FIXTURES, name)) });
  for (const [name, hash] of Object.entries(files)) expect(sha256(await volume.readFile(name))).toBe(hash);
  expect(sha256(await volume.disk.read(0, volume.disk.size))).toBe(dataSha256);
  await volume.close();
  expect(hashOf(path)).toBe(before);
});

describe.skipIf(lacks('root')).each(['fat', 'exfat', 'ntfs', 'ext4'])('on %s', (filesystem) => {
  it('behaves as node:fs does, and a mount finds what it wrote', async () => {
    const box = sandbox();
    await createVolume(box.path('volume'), { ...CREDENTIALS, size: 16 * MIB, filesystem });
    const volume = await openVolume(box.path('volume'), CREDENTIALS);
    const large = randomBytes(2 * MIB + 5);
    await volume.mkdir('/a/b', { recursive: true });
    await Promise.all([
      volume.writeFile('a/one', 'first'),
      volume.writeFile('a/one', 'one'),
      volume.writeFile('a/b/gone', ''),
    ]);
    await pipeline(Readable.from([large.subarray(0, 7), large.subarray(7)]), volume.createWriteStream('large'));
    await pipeline(volume.createReadStream('large'), volume.createWriteStream('a/copy'));
    await volume.rm('a/b', { recursive: true });
    expect(await volume.readdir('../a')).toEqual(['copy', 'one']);
    expect(
      (await buffer(volume.createReadStream('large', { start: 3, end: MIB + 3 }))).equals(large.subarray(3, MIB + 4)),
    ).toBe(true);
    expect(await volume.stat('a/one')).toMatchObject({ size: 3 });

    await expect(volume.readFile('a')).rejects.toMatchObject(failure('EISDIR'));
    await expect(volume.readdir('large')).rejects.toMatchObject(failure('ENOTDIR'));
    await expect(volume.writeFile('none/file', '')).rejects.toMatchObject(failure('ENOENT'));
    await expect(volume.mkdir('a')).rejects.toMatchObject(failure('EEXIST'));
    await expect(volume.rm('a')).rejects.toMatchObject(failure('EISDIR'));
    await expect(volume.writeFile('a/one', 'more', { flag: 'a' })).rejects.toThrow(TypeError);
    expect(await box.fails('volume', ...QUICK)).toMatch(/in use|another program/i);

    // Neither a full volume nor a broken stream costs the file that was to be replaced.
    await expect(volume.writeFile('a/one', Buffer.alloc(16 * MIB, 1))).rejects.toMatchObject(failure('ENOSPC'));
    async function* broken() {
      yield large;
      throw new Error('broken');
    }
    await expect(pipeline(broken, volume.createWriteStream('a/one'))).rejects.toThrow('broken');
    await volume.close();
    await expect(volume.readFile('a/one')).rejects.toMatchObject(failure('EBADF'));

    fs.writeFileSync(box.path('large'), large);
    await box.ok('--check-volume', 'volume', ...QUICK);
    expect(await whileMounted(box, 'volume', 'cmp large drive/a/copy; ls -A drive/a; cat drive/a/one')).toBe(
      'copy\none\none',
    );
  });
});

it('writes the raw disk, and replaces no file', async () => {
  const path = sandbox().path('volume');
  await createVolume(path, { ...CREDENTIALS, size: MIB, filesystem: 'none', encryption: 'twofish' });
  await expect(createVolume(path, { ...CREDENTIALS, size: MIB })).rejects.toMatchObject(failure('file-exists'));
  let volume = await openVolume(path, CREDENTIALS);
  await volume.disk.write(1000, Buffer.from('unaligned'));
  await expect(volume.disk.write(volume.disk.size - 1, Buffer.alloc(2))).rejects.toThrow(RangeError);
  await expect(volume.readdir('/')).rejects.toMatchObject(failure('files-no-filesystem'));
  await volume.close();
  volume = await openVolume(path, { ...CREDENTIALS, readOnly: true });
  expect(String(await volume.disk.read(1000, 9))).toBe('unaligned');
  await volume.close();
});
