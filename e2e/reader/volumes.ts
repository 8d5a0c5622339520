// Volumes for the reader that Coffer has no part in: formatted and filled by dosfstools and mtools, and sealed by Node.
import { createCipheriv, pbkdf2Sync, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { runPeer } from '../../core/filesystem/testing/peers';
import { encodeHeader } from '../../core/format/header';
import { GROUP_BYTES, SALT_BYTES } from '../../core/format/layout';
import { MIB, PASSWORD } from '../support/sandbox';

function encryptUnit(key, bytes, unit) {
  const tweak = Buffer.alloc(16);
  tweak.writeUInt32LE(unit);
  return createCipheriv('aes-256-xts', key, tweak).update(bytes);
}

/** Returns the bytes of a FAT16 image with 2 KiB clusters that holds `files`, given as path → contents. */
export function fatImage(box, files, mebibytes = 10) {
  const source = fs.mkdtempSync(box.path('files'));
  const image = box.image('image', mebibytes * MIB);
  runPeer('mkfs.fat', '-F16', '-s4', image);
  for (const [path, contents] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(source, path)), { recursive: true });
    fs.writeFileSync(join(source, path), contents);
  }
  const tops = new Set(Object.keys(files).map((path) => join(source, path.split('/')[0])));
  runPeer('mcopy', '-s', '-i', image, ...tops, '::/');
  return fs.readFileSync(image);
}

/** Writes an AES volume with PIM 1 around `image`, and returns its path. `fields` override those of its header. */
export function sealImage(box, image, { name = 'a.hc', password = PASSWORD, ...fields } = {}) {
  const keys = randomBytes(256);
  const area = { hiddenSize: 0, dataSize: image.length, start: GROUP_BYTES, encryptedSize: image.length };
  const header = encodeHeader({ ...area, flags: 0, sectorSize: 512, ...fields }, keys);
  const headerGroup = () => {
    const group = randomBytes(GROUP_BYTES);
    const key = pbkdf2Sync(password, group.subarray(0, SALT_BYTES), 16_000, 64, 'sha512');
    group.set(encryptUnit(key, header.subarray(SALT_BYTES), 0), SALT_BYTES);
    return group;
  };
  const units = Array.from({ length: image.length / 512 }, (_, index) =>
    encryptUnit(keys.subarray(0, 64), image.subarray(512 * index, 512 * (index + 1)), GROUP_BYTES / 512 + index),
  );
  fs.writeFileSync(box.path(name), Buffer.concat([headerGroup(), ...units, headerGroup()]));
  return box.path(name);
}

/** The 32 bytes of the directory entry with this 8.3 name, such as 'A       TXT', as a view of the image. */
export function entryIn(image, shortName) {
  const at = image.indexOf(shortName);
  if (at % 32 !== 0) throw new Error(`No entry is called ${shortName}`);
  return image.subarray(at, at + 32);
}
