// Every kind of work that rewrites a volume, with the way to get at its files after an interruption.
import fs from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { hasCode } from '../../base/errors';
import { KIB, MIB } from '../../filesystem/bytes';
import { formatExfat } from '../../filesystem/exfat/format';
import { formatFat } from '../../filesystem/fat/format';
import { finishGrowth, growthIsPending } from '../../filesystem/grow/journal';
import { memoryDevice } from '../../filesystem/testing/devices';
import { differences, Driver, randomStep, seededRandom } from '../../filesystem/testing/driver';
import { crc32 } from '../../format/crc32';
import { changeCredentialsOn } from '../../volume/change';
import { blockDeviceOf, withDisk } from '../../volume/disk';
import { restoreHeaderOn } from '../../volume/header-restore';
import { sealPlaintext, writeHeader } from '../../volume/header-writing';
import { hostOn } from '../../volume/host';
import { wholeDataArea } from '../../volume/extent';
import { withUnlocked } from '../../volume/unlock';
import { expandOn } from '../expand';
import { decryptOn, encryptOn, resumeOn } from '../in-place';

const credentialsFor = (word) => ({
  password: Buffer.from(`${word} and long enough for a low PIM`),
  pim: 1,
  kdf: 'sha256',
});
const [OLD, NEW] = [credentialsFor('old'), credentialsFor('new')];
const TRUECRYPT = { password: Buffer.from('from TrueCrypt'), kdf: 'sha512', trueCrypt: true };
const NO_HEADER = ['no-header-matched', 'header-damaged', 'not-a-volume'];

/** A small filesystem with files, in a file that has `spare` bytes after it. */
export async function plainImage({ format = formatFat, size = 300 * KIB, spare = 256 * KIB } = {}) {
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
export function filesWith(host, credentials) {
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

export const plainFiles = (host) => new Driver(memoryDevice(host.read(host.size, 0))).snapshot();
const resume = (host) =>
  resumeOn(host, { credentials: OLD }, {}).catch((error) =>
    hasCode(error, 'nothing-to-resume', ...NO_HEADER) ? undefined : Promise.reject(error),
  );
const afterConversion = async (host) => (await resume(host), (await filesWith(host, OLD)) ?? plainFiles(host));

const decrypt = (host) => decryptOn(host, { credentials: OLD }, {});
const changeFrom = (current, wipePasses) => (host) => changeCredentialsOn(host, { current, next: NEW, wipePasses }, {});
const withEither = (other) => async (host) => (await filesWith(host, other)) ?? filesWith(host, NEW);

async function headerRestore() {
  const image = await volume();
  const file = `${image.path}.backup`;
  fs.writeFileSync(file, image.host.read(128 * KIB, 0));
  await changeFrom(OLD)(image.host);
  return { ...image, work: (host) => restoreHeaderOn(host, { file, credentials: OLD }, {}), recover: withEither(OLD) };
}

async function conversionFromTrueCrypt(wipePasses) {
  const image = await volume();
  await withUnlocked(image.host, OLD, {}, {}, async ({ plaintext, cipher }) => {
    plaintext.write('TRUE', 64);
    plaintext.writeUInt16BE(0x0700, 70);
    plaintext.writeUInt32BE(crc32(plaintext.subarray(64, 252)), 252);
    const sealing = { cipher, password: TRUECRYPT.password, derivation: { ...TRUECRYPT, pim: 0 } };
    const sealed = await sealPlaintext(plaintext, 2, sealing, {});
    for (const copy of ['primary', 'backup']) await writeHeader(image.host, 'normal', copy, sealed.pop());
  });
  return { ...image, work: changeFrom(TRUECRYPT, wipePasses), recover: withEither(TRUECRYPT) };
}

const expansion = (shape) => async () => ({
  ...(await volume(shape)),
  work: (host) => expandOn(host, { credentials: OLD, size: 2.5 * MIB }, {}),
  recover: (host) => filesWith(host, OLD),
});

const conversion = (prepare, shape, work) => async () => ({
  ...(await prepare(shape)),
  work,
  recover: afterConversion,
});

/** Each gives `host`, `path`, `files`, the `work` to interrupt, and `recover`, which reads the files afterwards. */
export const UNDERTAKINGS = {
  'a password change': async (wipePasses) => ({
    ...(await volume()),
    work: changeFrom(OLD, wipePasses),
    recover: withEither(OLD),
  }),
  'a header restore': headerRestore,
  'a conversion from TrueCrypt': conversionFromTrueCrypt,
  'an expansion of FAT': expansion({}),
  'an expansion of exFAT': expansion({ format: formatExfat, size: MIB }),
  'an encryption in place with no scratch space': conversion(plainImage, { size: 600 * KIB }, encrypt),
  'an encryption in place with scratch space': conversion(plainImage, { size: 600 * KIB, spare: 512 * KIB }, encrypt),
  'a decryption in place with no scratch space': conversion(volume, {}, decrypt),
  'a decryption in place with scratch space': conversion(volume, { size: 640 * KIB, spare: 640 * KIB }, decrypt),
};

/** The first file that is lost, or why none can be read. */
export const lossIn = ({ host, files, recover }) =>
  recover(host).then((found) => (found ? differences(found, files)[0] : 'no header opens'), String);
