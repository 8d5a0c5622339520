// The saved state of a conversion, which is an encryption or decryption in place. It is kept in the last 128 KiB of the
// host (the file or device being converted). docs/format.md has the layout.
import { createXts, deriveKeys, xtsDecrypt, xtsEncrypt, type XtsHandle } from '../../native/addon/crypto';
import { release } from '../../native/addon/load';
import type { Operation } from '../base/operation';
import { copySecret, secretBytes } from '../base/secret';
import { CIPHERS, keyBytes, type CipherName } from '../format/ciphers';
import { crc32 } from '../format/crc32';
import { encodeHeader, FLAG_IN_PLACE } from '../format/header';
import { keyRequest, type Derivation } from '../format/kdf';
import { GROUP_BYTES, SALT_BYTES, UNIT_BYTES } from '../format/layout';
import { WIPE_PASSES_IN_PLACE } from '../format/wiping';
import { CONVERSION_MAGIC, isConversionRecord, RECORD_OFFSET } from '../volume/conversion-mark';
import { encryptHeader } from '../volume/header-writing';
import type { Host } from '../volume/host';

export type Direction = 'encrypt' | 'decrypt';

/** Version 1, which release 0.1 wrote, is the same with no signatures. */
const RECORD_VERSION = 2;
const HEAD_OFFSET = 8192;
/** The size of the head: the filesystem's start, which is inverted during a conversion so that nothing mounts it. */
export const HEAD_BYTES = 8192;

export const MAX_SIGNATURES = 48;
/** Where the fields lie in the record. */
const AT = {
  direction: 16,
  wipePasses: 17,
  headSaved: 18,
  signatureCount: 19,
  used: 24,
  stagedEnd: 32,
  stagedBytes: 40,
  crc: 60,
  signatures: 64,
};
const SIGNATURE_BYTES = 9;

/** A filesystem's magic number: where it begins, and its first byte. */
export interface Signature {
  offset: number;
  byte: number;
}

export interface ConversionRecord {
  direction: Direction;
  wipePasses: number;
  /** Where the scratch space begins. The filesystem keeps nothing there. */
  used: number;
  /** The scratch space holds the ciphertext of the `stagedBytes` before `stagedEnd`. */
  stagedEnd: number;
  stagedBytes: number;
  headSaved: boolean;
  /** The signatures that lie beyond the head. */
  signatures: Signature[];
}

export interface ConversionKeys {
  cipher: CipherName;
  masterKeys: Uint8Array;
  password: Uint8Array;
  derivation: Derivation;
  salt: Uint8Array;
}

/** Undefined unless the bytes are a whole record that is possible in a volume of `dataSize`. */
function decodeRecord(bytes: Buffer, dataSize: number): ConversionRecord | undefined {
  if (!isConversionRecord(bytes) || bytes.readUInt32LE(AT.crc) !== crc32(bytes.subarray(0, AT.crc))) return undefined;
  const used = Number(bytes.readBigUInt64LE(AT.used));
  const stagedEnd = Number(bytes.readBigUInt64LE(AT.stagedEnd));
  const stagedBytes = Number(bytes.readBigUInt64LE(AT.stagedBytes));
  const wipePasses = bytes[AT.wipePasses];
  const isPossible = used + stagedBytes <= dataSize && stagedBytes <= stagedEnd && stagedEnd <= used;
  if (!isPossible || !WIPE_PASSES_IN_PLACE.some((passes) => passes === wipePasses)) return undefined;
  const signatures = Array.from({ length: Math.min(bytes[AT.signatureCount], MAX_SIGNATURES) }, (_, index) => {
    const at = AT.signatures + index * SIGNATURE_BYTES;
    return { offset: Number(bytes.readBigUInt64LE(at)), byte: bytes[at + 8] };
  });
  const direction = bytes[AT.direction] === 0 ? 'encrypt' : 'decrypt';
  return { direction, wipePasses, headSaved: bytes[AT.headSaved] === 1, used, stagedEnd, stagedBytes, signatures };
}

function encodeRecord(record: ConversionRecord): Buffer {
  const bytes = Buffer.alloc(UNIT_BYTES);
  bytes.write(`${CONVERSION_MAGIC}${RECORD_VERSION}`, 'latin1');
  bytes[AT.direction] = Number(record.direction === 'decrypt');
  bytes[AT.wipePasses] = record.wipePasses;
  bytes[AT.headSaved] = Number(record.headSaved);
  bytes[AT.signatureCount] = record.signatures.length;
  bytes.writeBigUInt64LE(BigInt(record.used), AT.used);
  bytes.writeBigUInt64LE(BigInt(record.stagedEnd), AT.stagedEnd);
  bytes.writeBigUInt64LE(BigInt(record.stagedBytes), AT.stagedBytes);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, AT.crc)), AT.crc);
  for (const [index, { offset, byte }] of record.signatures.entries()) {
    const at = AT.signatures + index * SIGNATURE_BYTES;
    bytes.writeBigUInt64LE(BigInt(offset), at);
    bytes[at + 8] = byte;
  }
  return bytes;
}

/**
 * Reads and saves the state of one conversion, which is kept in the backup header and in a record beside it. Its
 * methods throw the host's I/O errors.
 */
export class ConversionProgress {
  readonly xts: XtsHandle;
  /** The offset of the backup header in the host. */
  readonly tail: number;
  private readonly headerKey: Buffer;

  /** The bytes before `boundary` are plain and in their original place. The rest are encrypted, 128 KiB further on. */
  constructor(
    readonly host: Host,
    private readonly keys: ConversionKeys,
    readonly shape: { dataSize: number; sectorSize: number },
    public boundary: number,
  ) {
    this.xts = createXts(CIPHERS[keys.cipher], keys.masterKeys.subarray(0, keyBytes(keys.cipher)));
    this.tail = host.size - GROUP_BYTES;
    this.headerKey = secretBytes(keyBytes(keys.cipher));
  }

  /** Runs `use` with the header's key at hand, and wipes the keys afterwards. */
  async during<Result>({ signal, onProgress }: Operation, use: () => Promise<Result>): Promise<Result> {
    const { password, derivation, salt } = this.keys;
    const onKey = (_index: number, key: Buffer): boolean => key.copy(this.headerKey) === this.headerKey.length;
    try {
      onProgress?.({ phase: 'deriving' });
      await deriveKeys(password, [keyRequest(derivation, salt, this.headerKey.length)!], { signal, onKey });
      return await use();
    } finally {
      this.headerKey.fill(0);
      release(this.xts);
    }
  }

  /** The header as VeraCrypt keeps it during a conversion. The caller wipes it. */
  plainHeader(): Buffer {
    const { boundary, shape } = this;
    const fields = { ...shape, hiddenSize: 0, flags: FLAG_IN_PLACE, start: GROUP_BYTES + boundary };
    return encodeHeader({ ...fields, encryptedSize: shape.dataSize - boundary }, this.keys.masterKeys);
  }

  /** Moves the boundary, and stores it durably in the backup header. It works only inside `during`. */
  async saveBoundary(boundary: number): Promise<void> {
    this.boundary = boundary;
    const plaintext = this.plainHeader();
    const stored = encryptHeader(plaintext, this.keys.salt, this.keys.cipher, this.headerKey);
    plaintext.fill(0);
    this.host.write(stored, this.tail);
    await this.host.flush();
  }

  /**
   * Reads the record. Returns undefined if there is no valid one: the conversion is over, or was begun by VeraCrypt.
   */
  readRecord(): ConversionRecord | undefined {
    const bytes = this.read(UNIT_BYTES, RECORD_OFFSET);
    return decodeRecord(bytes, this.shape.dataSize);
  }

  saveRecord(record: ConversionRecord): Promise<void> {
    return this.write(encodeRecord(record), RECORD_OFFSET);
  }

  readHeadCopy(): Buffer {
    return this.read(HEAD_BYTES, HEAD_OFFSET);
  }

  saveHeadCopy(head: Buffer): Promise<void> {
    return this.write(copySecret(head), HEAD_OFFSET);
  }

  /** The part of the host's last 128 KiB that holds the record and the copy of the head. */
  get recordArea(): { start: number; size: number } {
    return { start: this.tail + RECORD_OFFSET, size: HEAD_OFFSET + HEAD_BYTES - RECORD_OFFSET };
  }

  private read(length: number, offset: number): Buffer {
    const bytes = this.host.read(length, this.tail + offset);
    xtsDecrypt(this.xts, bytes, (this.tail + offset) / UNIT_BYTES);
    return bytes;
  }

  private async write(bytes: Buffer, offset: number): Promise<void> {
    xtsEncrypt(this.xts, bytes, (this.tail + offset) / UNIT_BYTES);
    this.host.write(bytes, this.tail + offset);
    await this.host.flush();
  }
}

/** The salt of a header as it is stored. */
export const saltOf = (stored: Buffer): Buffer => stored.subarray(0, SALT_BYTES);
