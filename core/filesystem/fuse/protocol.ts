// The kernel's FUSE messages, as linux/fuse.h lays them out.
import { isUtf8 } from 'node:buffer';
import { refusal } from '../driver/refusal';

export const OPCODES = {
  LOOKUP: 1,
  FORGET: 2,
  GETATTR: 3,
  SETATTR: 4,
  SYMLINK: 6,
  MKNOD: 8,
  MKDIR: 9,
  UNLINK: 10,
  RMDIR: 11,
  RENAME: 12,
  LINK: 13,
  OPEN: 14,
  READ: 15,
  WRITE: 16,
  STATFS: 17,
  RELEASE: 18,
  FSYNC: 20,
  FLUSH: 25,
  OPENDIR: 27,
  READDIR: 28,
  RELEASEDIR: 29,
  FSYNCDIR: 30,
  ACCESS: 34,
  CREATE: 35,
  BATCH_FORGET: 42,
  READDIRPLUS: 44,
  RENAME2: 45,
} as const;

export const SET = { MODE: 1, SIZE: 8, ATIME: 16, MTIME: 32, THROUGH_HANDLE: 64, ATIME_NOW: 128, MTIME_NOW: 256 };
export const RENAME_NOREPLACE = 1;
export const KEEP_CACHE = 2;
/** The kernel need not say when this file is closed. */
export const NO_FLUSH = 32;
export const NOTHING = Buffer.alloc(0);

const HEADER_BYTES = 40;
const DIRENT_BYTES = 24;
const WRITE_BYTES = 40;
const REPLY_HEADER_BYTES = 16;

/** Reads the fields of one FUSE request. */
export class Request {
  constructor(private bytes: Buffer) {}

  /** Copies the request's bytes. Call this before the buffer that they arrived in is used again. */
  keep(): void {
    this.bytes = Buffer.from(this.bytes);
  }

  /** The data of a write request. It is empty for a large write, whose data stays in the native relay. */
  get data(): Buffer {
    return this.bytes.subarray(HEADER_BYTES + WRITE_BYTES);
  }

  get opcode(): number {
    return this.bytes.readUInt32LE(4);
  }

  get unique(): bigint {
    return this.bytes.readBigUInt64LE(8);
  }

  get inode(): number {
    return this.bytes.readUInt32LE(16) + this.bytes.readUInt32LE(20) * 2 ** 32;
  }

  get isRoot(): boolean {
    return this.bytes.readUInt32LE(24) === 0;
  }

  /** The thread that asks, or 0 for the kernel itself. */
  get thread(): number {
    return this.bytes.readUInt32LE(32);
  }

  u32(offset: number): number {
    return this.bytes.readUInt32LE(HEADER_BYTES + offset);
  }

  i64(offset: number): number {
    return this.u32(offset) + this.bytes.readInt32LE(HEADER_BYTES + offset + 4) * 2 ** 32;
  }

  /** The NUL-terminated names from `offset` on. */
  names(offset: number): string[] {
    const text = this.bytes.toString('utf8', HEADER_BYTES + offset);
    if (text.includes('\ufffd') && !isUtf8(this.bytes.subarray(HEADER_BYTES + offset))) throw refusal('EINVAL');
    return text.split('\0');
  }

  reply(errno: number, body: Buffer): Buffer {
    const reply = Buffer.allocUnsafe(REPLY_HEADER_BYTES + body.length);
    reply.writeUInt32LE(reply.length, 0);
    reply.writeInt32LE(-errno, 4);
    reply.writeUInt32LE(this.bytes.readUInt32LE(8), 8);
    reply.writeUInt32LE(this.bytes.readUInt32LE(12), 12);
    reply.set(body, REPLY_HEADER_BYTES);
    return reply;
  }
}

/** Fills a reply's body field by field. */
export class Packer {
  length = 0;
  private readonly view: DataView;

  constructor(private readonly room: Buffer) {
    this.view = new DataView(room.buffer, room.byteOffset, room.length);
  }

  u32(value: number): this {
    this.view.setUint32(this.length, value, true);
    this.length += 4;
    return this;
  }

  u64(value: number): this {
    return this.u32(value >>> 0).u32(Math.floor(value / 2 ** 32));
  }

  zeros(count: number): this {
    for (const end = this.length + count; this.length < end; this.length++) this.room[this.length] = 0;
    return this;
  }

  dirent(inode: number, next: number, name: string, directory: boolean): this {
    const size = this.room.write(name, this.length + DIRENT_BYTES);
    this.u64(inode)
      .u64(next)
      .u32(size)
      .u32(directory ? 4 : 8).length += size;
    return this.zeros(-size & 7);
  }

  /** What has been packed since the last call. */
  take(): Buffer {
    const bytes = Buffer.allocUnsafe(this.length);
    this.room.copy(bytes, 0, 0, this.length);
    this.length = 0;
    return bytes;
  }
}

/** The size of a FUSE directory entry with this name, padding included. */
export const direntBytes = (name: string): number => DIRENT_BYTES + ((Buffer.byteLength(name) + 7) & ~7);

/** The shared packer in which every reply is built. It has room for the longest listing that the kernel asks for. */
export const packer = new Packer(Buffer.allocUnsafeSlow(1024 * 1024));

/** Packs the 64-bit fields `wide` and then the 32-bit fields `narrow`, which is the layout of most replies. */
export function pack(wide: number[], narrow: number[]): Buffer {
  for (const value of wide) packer.u64(value);
  for (const value of narrow) packer.u32(value);
  return packer.take();
}
