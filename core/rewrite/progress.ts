// What a conversion in place keeps in the host's last 128 KiB. docs/format.md has the layout.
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
/** So much of the filesystem's start is inverted meanwhile, so that nothing mounts half of it. */
export const HEAD_BYTES = 8192;

export const MAX_SIGNATURES = 48;
const SIGNATURES_AT = 64;
const SIGNATURE_BYTES = 9;

/** Where one begins, and its first byte. */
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
  /** Those beyond the head. */
  signatures: Signature[];
}

export interface ConversionKeys {
  cipher: CipherName;
  masterKeys: Uint8Array;
  password: Uint8Array;
  derivation: Derivation;
  salt: Uint8Array;
}

/** The state of one conversion, which it keeps in the spare header and in a record beside that. */
export class ConversionProgress {
  readonly xts: XtsHandle;
  /** The backup header's place. */
  readonly tail: number;
  private readonly headerKey: Buffer;

  /** `boundary`: bytes before it are plain and in their own place; the rest are encrypted, 128 KiB further on. */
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

  async saveBoundary(boundary: number): Promise<void> {
    this.boundary = boundary;
    const plaintext = this.plainHeader();
    const stored = encryptHeader(plaintext, this.keys.salt, this.keys.cipher, this.headerKey);
    plaintext.fill(0);
    this.host.write(stored, this.tail);
    await this.host.flush();
  }

  /** Undefined if there is none: the conversion is over, or was begun by VeraCrypt. */
  readRecord(): ConversionRecord | undefined {
    const bytes = this.read(UNIT_BYTES, RECORD_OFFSET);
    if (!isConversionRecord(bytes) || bytes.readUInt32LE(60) !== crc32(bytes.subarray(0, 60))) return undefined;
    const [used, stagedEnd, stagedBytes] = [24, 32, 40].map((offset) => Number(bytes.readBigUInt64LE(offset)));
    const { dataSize } = this.shape;
    const possible = used + stagedBytes <= dataSize && stagedBytes <= stagedEnd && stagedEnd <= used;
    if (!possible || !WIPE_PASSES_IN_PLACE.some((passes) => passes === bytes[17])) return undefined;
    const direction = bytes[16] === 0 ? 'encrypt' : 'decrypt';
    const signatures = Array.from({ length: Math.min(bytes[19], MAX_SIGNATURES) }, (_, index) => {
      const at = SIGNATURES_AT + index * SIGNATURE_BYTES;
      return { offset: Number(bytes.readBigUInt64LE(at)), byte: bytes[at + 8] };
    });
    return { direction, wipePasses: bytes[17], headSaved: bytes[18] === 1, used, stagedEnd, stagedBytes, signatures };
  }

  async saveRecord(record: ConversionRecord): Promise<void> {
    const bytes = Buffer.alloc(UNIT_BYTES);
    const { signatures } = record;
    bytes.write(`${CONVERSION_MAGIC}${RECORD_VERSION}`, 'latin1');
    signatures.forEach(({ offset, byte }, index) => {
      const at = SIGNATURES_AT + index * SIGNATURE_BYTES;
      bytes.writeBigUInt64LE(BigInt(offset), at);
      bytes[at + 8] = byte;
    });
    bytes.set(
      [Number(record.direction === 'decrypt'), record.wipePasses, Number(record.headSaved), signatures.length],
      16,
    );
    [record.used, record.stagedEnd, record.stagedBytes].forEach((value, index) =>
      bytes.writeBigUInt64LE(BigInt(value), 24 + 8 * index),
    );
    bytes.writeUInt32LE(crc32(bytes.subarray(0, 60)), 60);
    await this.write(bytes, RECORD_OFFSET);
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
