import { CofferError } from '../base/errors';
import { secretBytes } from '../base/secret';
import { crc32 } from './crc32';
import { HEADER_BYTES, legacyDataArea, UNIT_BYTES, type Extent } from './layout';

/** The byte offset of each field in a header. */
const AT = {
  magic: 64,
  version: 68,
  minProgramVersion: 70,
  keyCrc: 72,
  hiddenSize: 92,
  dataSize: 100,
  start: 108,
  encryptedSize: 116,
  flags: 124,
  sectorSize: 128,
  headerCrc: 252,
  keys: 256,
};

export const FLAG_IN_PLACE = 2;

const FORMAT_VERSION = 5;
const FIRST_VERACRYPT = 0x010b;
const NEWEST_VERACRYPT = 0x0126;
const FIRST_TRUECRYPT_WITH_HEADER_AREAS = 0x0600;
const NEWEST_TRUECRYPT = 0x071a;
/**
 * This is stored as the minimum program version during a re-encryption, so that other programs refuse a volume whose
 * data is partly under the old keys and partly under the new.
 */
const REENCRYPTING = 0x7f01;

export interface HeaderFields {
  hiddenSize: number;
  dataSize: number;
  start: number;
  encryptedSize: number;
  flags: number;
  sectorSize: number;
  /** The header holds the new keys of a re-encryption that is not finished. */
  reencrypting?: boolean;
}

export interface Header extends HeaderFields {
  trueCrypt: boolean;
  /** Whether the volume has the layout of TrueCrypt 5, without 64 KiB header areas and backup headers. */
  legacy: boolean;
}

/** The master key area of a decrypted header, as a view and not a copy. */
export const masterKeysOf = (plaintext: Buffer): Buffer => plaintext.subarray(AT.keys, HEADER_BYTES);
const checkedPartOf = (plaintext: Buffer): Buffer => plaintext.subarray(AT.magic, AT.headerCrc);

/**
 * Reads a decrypted header. Returns null if the key was wrong. Throws 'newer-format' or 'header-invalid' for a genuine
 * header that cannot be used.
 */
export function decodeHeader(plaintext: Buffer): Header | null {
  const magic = plaintext.toString('latin1', AT.magic, AT.version);
  if (magic !== 'VERA' && magic !== 'TRUE') return null;
  const version = plaintext.readUInt16BE(AT.version);
  if (plaintext.readUInt32BE(AT.keyCrc) !== crc32(masterKeysOf(plaintext))) return null;
  if (version >= 4 && plaintext.readUInt32BE(AT.headerCrc) !== crc32(checkedPartOf(plaintext))) return null;

  const trueCrypt = magic === 'TRUE';
  const minProgramVersion = plaintext.readUInt16BE(AT.minProgramVersion);
  const reencrypting = !trueCrypt && minProgramVersion === REENCRYPTING;
  const needsNewer = minProgramVersion > (trueCrypt ? NEWEST_TRUECRYPT : NEWEST_VERACRYPT) && !reencrypting;
  if (version > FORMAT_VERSION || needsNewer) {
    throw new CofferError('newer-format');
  }
  const sectorSize = version < 5 ? UNIT_BYTES : plaintext.readUInt32BE(AT.sectorSize);
  if (sectorSize < UNIT_BYTES || sectorSize > 4096 || sectorSize % UNIT_BYTES !== 0) {
    throw new CofferError('header-invalid');
  }
  const size = (offset: number): number => {
    const value = Number(plaintext.readBigUInt64BE(offset));
    if (!Number.isSafeInteger(value)) throw new CofferError('header-invalid');
    return value;
  };
  const hiddenSize = size(AT.hiddenSize);
  // VeraCrypt goes by the offsets in a hidden volume's header, whatever version that names.
  const isEarlyVeraCrypt = minProgramVersion < FIRST_VERACRYPT && hiddenSize === 0;
  return {
    trueCrypt,
    reencrypting,
    legacy: trueCrypt ? minProgramVersion < FIRST_TRUECRYPT_WITH_HEADER_AREAS : isEarlyVeraCrypt,
    hiddenSize,
    dataSize: size(AT.dataSize),
    start: size(AT.start),
    encryptedSize: size(AT.encryptedSize),
    flags: plaintext.readUInt32BE(AT.flags),
    sectorSize,
  };
}

/** Builds an unencrypted VeraCrypt header, with its salt left zero. The caller wipes it. */
export function encodeHeader(fields: HeaderFields, masterKeys: Uint8Array): Buffer {
  const plaintext = secretBytes(HEADER_BYTES);
  plaintext.write('VERA', AT.magic, 'latin1');
  plaintext.writeUInt16BE(FORMAT_VERSION, AT.version);
  plaintext.writeUInt16BE(fields.reencrypting ? REENCRYPTING : FIRST_VERACRYPT, AT.minProgramVersion);
  for (const name of ['hiddenSize', 'dataSize', 'start', 'encryptedSize'] as const) {
    plaintext.writeBigUInt64BE(BigInt(fields[name]), AT[name]);
  }
  plaintext.writeUInt32BE(fields.flags, AT.flags);
  plaintext.writeUInt32BE(fields.sectorSize, AT.sectorSize);
  masterKeysOf(plaintext).set(masterKeys);
  plaintext.writeUInt32BE(crc32(masterKeysOf(plaintext)), AT.keyCrc);
  plaintext.writeUInt32BE(crc32(checkedPartOf(plaintext)), AT.headerCrc);
  return plaintext;
}

/**
 * Where the volume's data lies in the host. Throws 'header-invalid' if the fields make no sense, which a right checksum
 * does not rule out.
 */
export function dataAreaOf(header: Header, hostSize: number): Extent {
  const area = header.legacy
    ? legacyDataArea(header.hiddenSize, hostSize)
    : { start: header.start, size: header.dataSize };
  const aligned = area.start % UNIT_BYTES === 0 && area.size % UNIT_BYTES === 0;
  if (!aligned || area.start < HEADER_BYTES || area.size <= 0 || !Number.isSafeInteger(area.start + area.size)) {
    throw new CofferError('header-invalid');
  }
  return area;
}

/** Whether the header belongs to an in-place conversion that has not finished. */
export const isUnfinished = (header: Header): boolean =>
  (header.flags & FLAG_IN_PLACE) !== 0 && header.encryptedSize !== header.dataSize;

/** Whether the secondary XTS keys equal the primary ones, in which case XTS loses its security proof. */
export const hasWeakKeys = (keys: Buffer): boolean =>
  keys.subarray(0, keys.length / 2).equals(keys.subarray(keys.length / 2));

/**
 * Whether the bytes look random enough to be an encrypted header, which text or zeros do not. The 448 encrypted bytes
 * of a real header have 211 different values on average, give or take 5.
 */
export function couldBeHeader(stored: Uint8Array): boolean {
  const body = stored.subarray(AT.magic, HEADER_BYTES);
  return new Set(body).size > 150;
}
