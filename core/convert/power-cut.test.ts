import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { hasCode } from '../base/errors';
import { KIB, MIB } from '../filesystem/bytes';
import { formatExfat } from '../filesystem/exfat/format';
import { formatFat } from '../filesystem/fat/format';
import { finishGrowth, growthIsPending } from '../filesystem/grow/journal';
import { memoryDevice } from '../filesystem/testing/devices';
import { differences, Driver, randomStep, seededRandom } from '../filesystem/testing/driver';
import { crc32 } from '../format/crc32';
import { changeCredentialsOn } from '../volume/change';
import { blockDeviceOf, withDisk } from '../volume/disk';
import { restoreHeaderOn } from '../volume/header-backup';
import { sealPlaintext, writeHeader } from '../volume/header-writing';
import { hostOn } from '../volume/host';
import { wholeDataArea } from '../volume/open';
import { withUnlocked } from '../volume/unlock';
import { expandOn } from './expand';
import { decryptOn, encryptOn, resumeOn } from './in-place';
import { recordedHost } from './testing/power-cut';

const CUTS = Number(process.env.COFFER_POWER_CUTS ?? 1000);
const credentialsFor = (word) => ({
  password: Buffer.from(`${word} and long enough for a low PIM`),
  pim: 1,
  kdf: 'sha256',
});
const [OLD, NEW] = [credentialsFor('old'), credentialsFor('new')];
const TRUECRYPT = { password: Buffer.from('from TrueCrypt'), kdf: 'sha512', trueCrypt: true };
const NO_HEADER = ['no-header-matched', 'header-damaged', 'not-a-volume'];

/** A small filesystem with files, in a file that has `spare` bytes after it. */
async function plainImage({ format = formatFat, size = 300 * KIB, spare = 256 * KIB } = {}) {
  const device = memoryDevice(Buffer.alloc(size));
  format(device, { clusterBytes: 512 });
  const [driver, files, random] = [new Driver(device), new Map(), seededRandom(1)];
  while (driver.store.map.free * 512 > size / 3) randomStep(driver, files, random);
  await driver.store.close();

  const folder = fs.mkdtempSync('/dev/shm/coffer-cut-');
  const path = join(folder, 'disk');
  fs.writeFileSync(path, Buffer.concat([device.bytes], size + spare));
  const fd = fs.openSync(path, 'r+');
  onTestFinished(() => (fs.closeSync(fd), fs.rmSync(folder, { recursive: true })));
  return { host: hostOn(fd, path), files, path };
}

const encrypt = (host) => encryptOn(host, { cipher: 'AES-Twofish', credentials: OLD }, {});

async function volume(shape) {
  const image = await plainImage(shape);
  await encrypt(image.host);
  return image;
}

/** As a mount would. Undefined if no header opens. */
function filesWith(host, credentials) {
  const read = (opened) =>
    withDisk(host, opened, wholeDataArea(opened, host), async (disk) => {
      const device = blockDeviceOf(disk);
      if (growthIsPending(device)) await finishGrowth(device, () => {});
      return new Driver(device).snapshot();
    });
  return withUnlocked(host, credentials, { kind: 'normal' }, {}, read).catch((error) =>
    hasCode(error, ...NO_HEADER) ? undefined : Promise.reject(error),
  );
}

const plainFiles = (host) => new Driver(memoryDevice(host.read(host.size, 0))).snapshot();
const resume = (host) =>
  resumeOn(host, { credentials: OLD }, {}).catch((error) =>
    hasCode(error, 'nothing-to-resume', ...NO_HEADER) ? undefined : Promise.reject(error),
  );
const afterConversion = async (host) => (await resume(host), (await filesWith(host, OLD)) ?? plainFiles(host));

/** Describes the first cut that loses something. */
async function losses({ host, files, path }, work, recover, { skipsFlush } = {}) {
  const { host: recorded, recording, observe } = recordedHost(host, skipsFlush);
  await work(recorded);
  observe();
  const random = seededRandom(7);
  const lost = [];
  for (let trial = 0; trial < CUTS && lost.length === 0; trial++) {
    const cut = trial === 0 ? recording.events.length : recording.randomCut(random);
    fs.writeFileSync(path, recording.replay(cut, random));
    const problem = await recover(host).then(
      (found) => (found ? differences(found, files)[0] : 'no header opens'),
      String,
    );
    if (problem !== undefined) lost.push(`cut ${cut}: ${problem}`);
  }
  return lost;
}

describe(`${CUTS} power cuts lose nothing`, { timeout: 600_000 }, () => {
  const changeTo = (current) => (host) => changeCredentialsOn(host, { current, next: NEW }, {});
  const withEither = (other) => async (host) => (await filesWith(host, other)) ?? filesWith(host, NEW);

  it('in a password change', async () => {
    expect(await losses(await volume(), changeTo(OLD), withEither(OLD))).toEqual([]);
  });

  it('in a header restore', async () => {
    const image = await volume();
    const file = `${image.path}.backup`;
    fs.writeFileSync(file, image.host.read(128 * KIB, 0));
    await changeTo(OLD)(image.host);
    expect(
      await losses(image, (host) => restoreHeaderOn(host, { file, credentials: OLD }, {}), withEither(OLD)),
    ).toEqual([]);
  });

  it('in a conversion from TrueCrypt', async () => {
    const image = await volume();
    await withUnlocked(image.host, OLD, {}, {}, async ({ plaintext, cipher }) => {
      plaintext.write('TRUE', 64);
      plaintext.writeUInt16BE(0x0700, 70);
      plaintext.writeUInt32BE(crc32(plaintext.subarray(64, 252)), 252);
      const sealed = await sealPlaintext(
        plaintext,
        2,
        { cipher, password: TRUECRYPT.password, derivation: { ...TRUECRYPT, pim: 0 } },
        {},
      );
      for (const copy of ['primary', 'backup']) await writeHeader(image.host, 'normal', copy, sealed.pop());
    });
    expect(await losses(image, changeTo(TRUECRYPT), withEither(TRUECRYPT))).toEqual([]);
  });

  it.each([
    ['FAT', {}],
    ['exFAT', { format: formatExfat, size: MIB }],
  ])('in an expansion of %s', async (_, shape) => {
    const image = await volume(shape);
    const expand = (host) => expandOn(host, { credentials: OLD, size: 2.5 * MIB }, {});
    expect(await losses(image, expand, (host) => filesWith(host, OLD))).toEqual([]);
  });

  it.each([
    ['no', 256 * KIB],
    ['some', 512 * KIB],
  ])('in an encryption in place with %s scratch space', async (_, spare) => {
    expect(await losses(await plainImage({ size: 600 * KIB, spare }), encrypt, afterConversion)).toEqual([]);
  });

  it('in a decryption in place', async () => {
    expect(await losses(await volume(), (host) => decryptOn(host, { credentials: OLD }, {}), afterConversion)).toEqual(
      [],
    );
  });
});

it('notices one flush that is left out', async () => {
  const decrypt = (host) => decryptOn(host, { credentials: OLD }, {});
  expect(await losses(await volume(), decrypt, afterConversion, { skipsFlush: (number) => number === 4 })).not.toEqual(
    [],
  );
});
