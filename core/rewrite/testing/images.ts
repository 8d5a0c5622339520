// Small hosts in memory for the tests that interrupt a rewrite, and the ways to read them back.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { hasCode } from '../../base/errors';
import { usedRanges } from '../../filesystem/allocation/used-ranges';
import { KIB, MIB, readBytes } from '../../filesystem/bytes';
import { formatFat } from '../../filesystem/fat/format';
import { memoryDevice } from '../../filesystem/testing/devices';
import { Driver, randomStep, seededRandom } from '../../filesystem/testing/driver';
import { expectIntact, sampleFilesystem } from '../../filesystem/testing/samples';
import { OVERHEAD_BYTES } from '../../format/layout';
import { createVolume } from '../../volume/create';
import { blockDeviceOf, withDisk } from '../../volume/disk';
import { wholeDataArea } from '../../volume/extent';
import { hostOn } from '../../volume/host';
import { withUnlocked } from '../../volume/unlock';

export const NO_HEADER = ['no-header-matched', 'header-damaged', 'not-a-volume'] as const;

/** The smallest of each family in which a shrink has files to move. */
export const SHAPES = {
  FAT: { family: 'fat', size: MIB, clusterBytes: 512 },
  exFAT: { family: 'exfat', size: 2 * MIB, clusterBytes: 512 },
  ext4: { family: 'ext', size: 4 * MIB, args: ['-b', '1024', '-g', '1024', '-N', '128', '-J', 'size=1'] },
  NTFS: { family: 'ntfs', size: 3 * MIB, args: ['-c', '1024'] },
};

/** Credentials that are quick to derive. */
export function credentialsFor(word: string) {
  return { password: Buffer.from(`${word} and long enough for a low PIM`), pim: 1, kdf: 'sha256' as const };
}

/** A host with these bytes, which lasts as long as the test. */
export function hostWith(bytes: Buffer) {
  const folder = fs.mkdtempSync('/dev/shm/coffer-cut-');
  const path = join(folder, 'disk');
  fs.writeFileSync(path, bytes);
  const fd = fs.openSync(path, 'r+');
  onTestFinished(() => {
    fs.closeSync(fd);
    fs.rmSync(folder, { recursive: true });
  });
  return { host: hostOn(fd, path), path };
}

/** A small FAT or exFAT with files, in a file that has `spare` bytes after it. */
export async function plainImage({ format = formatFat, size = 300 * KIB, spare = 256 * KIB } = {}) {
  const device = memoryDevice(Buffer.alloc(size));
  format(device, { clusterBytes: 512 });
  const driver = new Driver(device);
  const files = new Map();
  const random = seededRandom(1);
  while (driver.store.map.free * 512 > size / 3) {
    randomStep(driver, files, random);
  }
  await driver.store.close();
  return { ...hostWith(Buffer.concat([device.bytes], size + spare)), files };
}

/** The decrypted data area. Undefined if no header opens. */
export async function dataOf(host, credentials, options = { kind: 'normal' }) {
  const read = (opened) => {
    const area = wholeDataArea(opened, host);
    return withDisk(host, opened, area, (disk) => readBytes(blockDeviceOf(disk), 0, area.size));
  };
  try {
    return await withUnlocked(host, credentials, options, {}, read);
  } catch (error) {
    if (hasCode(error, ...NO_HEADER)) return undefined;
    throw error;
  }
}

/** Replaces the start of the decrypted data area. */
export function storeData(host, credentials, bytes: Buffer) {
  return withUnlocked(host, credentials, {}, {}, (opened) =>
    withDisk(host, opened, wholeDataArea(opened, host), (disk) => blockDeviceOf(disk).write(bytes, 0)),
  );
}

/** The files of the FAT or exFAT in a volume. Undefined if no header opens. */
export async function filesWith(host, credentials) {
  const bytes = await dataOf(host, credentials);
  return bytes && new Driver(memoryDevice(bytes)).snapshot();
}

/** The files of a FAT or exFAT that is not encrypted. */
export function plainFiles(host) {
  return new Driver(memoryDevice(host.read(host.size, 0))).snapshot();
}

/**
 * A filesystem with files. `expectWhole` fails unless the system's checker accepts an image, and another project's
 * reader finds every file in it. Most cuts end in the same few images, so each is checked once.
 */
export async function sampleImage(shape) {
  const { device, files } = await sampleFilesystem(
    shape,
    shape.family === 'fat' || shape.family === 'exfat' ? 0.7 : 0.4,
  );
  const bytes = fs.readFileSync(device.path);
  const accepted = new Set();
  function expectWhole(image: Buffer): void {
    const hash = createHash('sha1').update(String(image.length));
    for (const { start, end } of usedRanges(memoryDevice(image))!) {
      hash.update(image.subarray(start, end));
    }
    const digest = hash.digest('hex');
    if (accepted.has(digest)) return;
    expectIntact(shape, hostWith(image).path, files);
    accepted.add(digest);
  }
  return { bytes, expectWhole };
}

/** A new volume whose data area holds exactly these bytes. */
export async function volumeWith(bytes: Buffer, credentials) {
  const { path } = hostWith(Buffer.alloc(0));
  const size = bytes.length + OVERHEAD_BYTES;
  await createVolume({ path: `${path}.hc`, size, cipher: 'AES', filesystem: 'none', credentials });
  const volume = hostWith(fs.readFileSync(`${path}.hc`));
  await storeData(volume.host, credentials, bytes);
  return volume;
}

/** Puts a hidden volume into the free space at the end, and returns what its data area holds. */
export async function addHiddenVolume({ host, path }, outer, credentials) {
  const copy = `${path}.outer`;
  fs.copyFileSync(path, copy);
  await createVolume({
    path: copy,
    size: 'max',
    cipher: 'Twofish',
    filesystem: 'none',
    credentials,
    hidden: { outer },
  });
  fs.copyFileSync(copy, path);
  return dataOf(host, credentials, { kind: 'hidden' });
}
