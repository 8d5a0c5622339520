// Writes a zip archive front to back, without compression, so that its size is known before it starts. Zip64 is used
// wherever a size, an offset or the number of entries needs it.
import { packTime } from '../filesystem/driver/times';
import { CRC_START, crcOver } from '../format/crc32';

const MAX_16 = 0xffff;
const MAX_32 = 0xffffffff;
const SIGNATURES = {
  local: 0x04034b50,
  descriptor: 0x08074b50,
  central: 0x02014b50,
  end: 0x06054b50,
  end64: 0x06064b50,
  locator: 0x07064b50,
};
const PLAIN_VERSION = 20;
const ZIP64_VERSION = 45;
const ZIP64_FIELD = 1;
/** Made on Unix, since unzip takes the names in an archive from DOS for a code page, whatever the flags say. */
const MADE_BY = (3 << 8) | ZIP64_VERSION;
const FILE_MODE = 0o100644;
const FOLDER_MODE = 0o40755;
const HAS_DESCRIPTOR = 1 << 3;
const HAS_UTF8_NAME = 1 << 11;

export interface ZipEntry {
  /** A path with slashes. That of a folder ends with one. */
  name: string;
  size: number;
  modified: number;
}

type Bytes = Uint8Array<ArrayBuffer>;
/** A little-endian number with its width in bytes, or bytes as they are. */
type Field = [width: number, value: number] | Uint8Array;

function record(...fields: Field[]): Bytes {
  const bytes: number[] = [];
  for (const field of fields) {
    if (!Array.isArray(field)) bytes.push(...field);
    else for (let at = 0; at < field[0]; at++) bytes.push(Math.floor(field[1] / 256 ** at) % 256);
  }
  return Uint8Array.from(bytes);
}

const zip64Field = (values: number[]): Bytes =>
  values.length === 0
    ? record()
    : record([2, ZIP64_FIELD], [2, 8 * values.length], ...values.map((value): Field => [8, value]));

/** The fields that an entry's two headers share, up to its name. */
function commonFields(entry: ZipEntry, crc: number, size: number, nameBytes: number, extra: Bytes): Bytes {
  return record(
    [2, extra.length > 0 ? ZIP64_VERSION : PLAIN_VERSION],
    [2, HAS_UTF8_NAME | (entry.size > 0 ? HAS_DESCRIPTOR : 0)],
    [2, 0],
    [4, packTime(entry.modified, true).stamp],
    [4, crc],
    [4, size],
    [4, size],
    [2, nameBytes],
    [2, extra.length],
  );
}

/** Makes the records around each file's contents, and keeps the directory that ends the archive. */
export class ZipWriter {
  private readonly directory: Bytes[] = [];
  private offset = 0;

  /** Yields an entry, with the `entry.size` bytes of `contents` inside it. */
  async *add(entry: ZipEntry, contents: AsyncIterable<Bytes> | Bytes[]): AsyncGenerator<Bytes> {
    const header = this.localHeader(entry);
    const headerBytes = header.length;
    yield header;
    let register = CRC_START;
    for await (const piece of contents) {
      register = crcOver(register, piece);
      yield piece;
    }
    yield this.close(entry, headerBytes, ~register >>> 0);
  }

  /** Accounts for an entry without its contents, for `size`. */
  measure(entry: ZipEntry): void {
    this.close(entry, this.localHeader(entry).length, 0);
  }

  /** The size of the archive if it were finished now. */
  get size(): number {
    return this.finish().reduce((sum, { length }) => sum + length, this.offset);
  }

  /** The records that end the archive. */
  finish(): Bytes[] {
    const { directory, offset } = this;
    const count = directory.length;
    const size = directory.reduce((sum, { length }) => sum + length, 0);
    const shortCount: Field = [2, Math.min(count, MAX_16)];
    const end = record(
      [4, SIGNATURES.end],
      [4, 0],
      shortCount,
      shortCount,
      [4, Math.min(size, MAX_32)],
      [4, Math.min(offset, MAX_32)],
      [2, 0],
    );
    if (count < MAX_16 && offset + size < MAX_32) return [...directory, end];
    const rest = record([2, MADE_BY], [2, ZIP64_VERSION], [8, 0], [8, count], [8, count], [8, size], [8, offset]);
    const end64 = record([4, SIGNATURES.end64], [8, rest.length], rest);
    const locator = record([4, SIGNATURES.locator], [4, 0], [8, offset + size], [4, 1]);
    return [...directory, end64, locator, end];
  }

  /** It gives the size although a descriptor follows, so that a program that reads front to back finds the file's end. */
  private localHeader(entry: ZipEntry): Bytes {
    const name = new TextEncoder().encode(entry.name);
    const extra = zip64Field(entry.size >= MAX_32 ? [entry.size, entry.size] : []);
    return record(
      [4, SIGNATURES.local],
      commonFields(entry, 0, Math.min(entry.size, MAX_32), name.length, extra),
      name,
      extra,
    );
  }

  /** Puts the entry in the directory, and returns the descriptor that follows its contents. */
  private close(entry: ZipEntry, headerBytes: number, crc: number): Bytes {
    const name = new TextEncoder().encode(entry.name);
    const extra = zip64Field([entry.size, entry.size, this.offset].filter((value) => value >= MAX_32));
    const mode = entry.name.endsWith('/') ? FOLDER_MODE : FILE_MODE;
    const common = commonFields(entry, crc, Math.min(entry.size, MAX_32), name.length, extra);
    // The zeros are the comment's length, the disk's number, and the attributes other than the mode.
    this.directory.push(
      record(
        [4, SIGNATURES.central],
        [2, MADE_BY],
        common,
        [8, 0],
        [2, mode],
        [4, Math.min(this.offset, MAX_32)],
        name,
        extra,
      ),
    );
    const size: Field = [entry.size >= MAX_32 ? 8 : 4, entry.size];
    const descriptor = entry.size > 0 ? record([4, SIGNATURES.descriptor], [4, crc], size, size) : record();
    this.offset += headerBytes + entry.size + descriptor.length;
    return descriptor;
  }
}
