// A host with one sector that cannot be read until it is written again, as a disk has.
import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { CofferError } from '../base/errors';
import { KIB, MIB } from '../filesystem/bytes';
import { formatFat } from '../filesystem/fat/format';
import { memoryDevice } from '../filesystem/testing/devices';
import { Driver } from '../filesystem/testing/driver';
import { GROUP_BYTES, OVERHEAD_BYTES } from '../format/layout';
import { decryptOn, encryptOn } from './in-place';
import { reencryptOn } from './reencrypt';
import { resumeOn } from './resume';
import { credentialsFor, filesWith, hostWith, plainFiles, volumeWith } from './testing/images';

const credentials = credentialsFor('old');
const SECTOR = 512;
const LOST_AT = 300 * KIB;

function imageWithFiles() {
  const device = memoryDevice(Buffer.alloc(2 * MIB));
  formatFat(device, { clusterBytes: SECTOR });
  const files = new Map(['first', 'struck', 'last'].map((name) => [name, randomBytes(400 * KIB)]));
  const driver = new Driver(device);
  for (const [name, bytes] of files) {
    driver.write(driver.create(name, 'file'), bytes);
  }
  return driver.store.close().then(() => ({ bytes: device.bytes, files }));
}

function withBadSector(host, offset) {
  let isBad = true;
  const covers = (start, length) => start <= offset && offset < start + length;
  const failing = Object.create(host);
  failing.readInto = async (bytes, start) => {
    if (isBad && covers(start, bytes.length)) throw new CofferError('io-error', { path: host.path, reason: 'EIO' });
    await host.readInto(bytes, start);
  };
  failing.writeFrom = async (bytes, start) => {
    if (covers(start, bytes.length)) isBad = false;
    await host.writeFrom(bytes, start);
  };
  return failing;
}

const REWRITES = {
  encryption: (host) => encryptOn(host, { credentials, cipher: 'AES' }, {}),
  decryption: (host) => decryptOn(host, { credentials }, {}),
  're-encryption': (host) => reencryptOn(host, { credentials, force: true, stepBytes: GROUP_BYTES }, {}),
};

it.each(Object.keys(REWRITES))('%s names a bad sector and its file, and loses only that sector', async (name) => {
  const { bytes, files } = await imageWithFiles();
  const isPlain = name === 'encryption';
  const made = isPlain
    ? hostWith(Buffer.concat([bytes], bytes.length + OVERHEAD_BYTES))
    : await volumeWith(bytes, credentials);
  const inFilesystem = bytes.indexOf(files.get('struck').subarray(LOST_AT, LOST_AT + SECTOR));
  const offset = inFilesystem + (isPlain ? 0 : GROUP_BYTES);
  const host = withBadSector(made.host, offset);
  const details = { sectors: String(offset / SECTOR), files: '/struck' };

  await expect(REWRITES[name](host)).rejects.toMatchObject({ code: 'bad-sectors', details });
  await expect(resumeOn(host, { credentials, force: true }, {})).rejects.toMatchObject({ code: 'bad-sectors' });

  const notices = [];
  await resumeOn(
    host,
    { credentials, force: true, skipBadSectors: true },
    { onNotice: (notice) => notices.push(notice) },
  );
  expect(notices).toMatchObject([{ code: 'bad-sectors-skipped', details }]);
  files.get('struck').fill(0, LOST_AT, LOST_AT + SECTOR);
  const found = (await filesWith(host, credentials)) ?? plainFiles(host);
  expect([...files].filter(([path, contents]) => !contents.equals(found.get(path)))).toEqual([]);
});
