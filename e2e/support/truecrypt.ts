// TrueCrypt volumes with no filesystem, sealed by Node's own PBKDF2 and XTS.
import { createCipheriv, pbkdf2Sync, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { crc32 } from '../../core/format/crc32';
import { encodeHeader } from '../../core/format/header';
import { GROUP_BYTES, legacyHeaderOffset, OVERHEAD_BYTES, SALT_BYTES } from '../../core/format/layout';

const SIZE = 1024 * 1024;

/** Writes a volume and returns `path`. With `oldHidden`, it is a hidden one of TrueCrypt 5, with its header near the end. */
export function makeTrueCryptVolume(path, password, { oldHidden = false } = {}) {
  const dataSize = SIZE - OVERHEAD_BYTES;
  const area = { hiddenSize: oldHidden ? dataSize : 0, dataSize, start: GROUP_BYTES, encryptedSize: dataSize };
  const header = encodeHeader({ ...area, flags: 0, sectorSize: 512 }, randomBytes(256));
  header.write('TRUE', 64, 'latin1');
  header.writeUInt16BE(oldHidden ? 3 : 5, 68);
  header.writeUInt16BE(oldHidden ? 0x0500 : 0x0700, 70);
  header.writeUInt32BE(crc32(header.subarray(64, 252)), 252);

  const volume = randomBytes(SIZE);
  const stored = volume.subarray(oldHidden ? legacyHeaderOffset('hidden', SIZE) : 0);
  const key = pbkdf2Sync(password, stored.subarray(0, SALT_BYTES), 2000, 64, 'ripemd160');
  stored.set(createCipheriv('aes-256-xts', key, Buffer.alloc(16)).update(header.subarray(SALT_BYTES)), SALT_BYTES);
  fs.writeFileSync(path, volume);
  return path;
}

function imagePassword(name, letter) {
  if (name.includes('nopw')) return '';
  if (name.includes('pw72')) return [...'abcdef'].map((each) => each.repeat(12)).join('');
  return name.startsWith('vcpim') ? 'c'.repeat(20) : letter.repeat(12);
}

/** The password, PIM and keyfiles of one of the cryptsetup project's images. The letter b gives its hidden volume's. */
export function imageSecrets(name, letter = 'a') {
  const keyfiles = /^(sys_)?[tv]ck/.test(name) ? ['keyfile1', 'keyfile2'] : [];
  return { password: imagePassword(name, letter), pim: /^vcpim_1_(\d+)/.exec(name)?.[1] ?? 0, keyfiles };
}
