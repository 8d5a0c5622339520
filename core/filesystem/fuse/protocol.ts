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
  OPENDIR: 27,
  READDIR: 28,
  RELEASEDIR: 29,
  FSYNCDIR: 30,
  CREATE: 35,
  BATCH_FORGET: 42,
  READDIRPLUS: 44,
  RENAME2: 45,
} as const;

export const SET = { MODE: 1, SIZE: 8, ATIME: 16, MTIME: 32, ATIME_NOW: 128, MTIME_NOW: 256 };
export const RENAME_NOREPLACE = 1;
export const KEEP_CACHE = 2;
export const NOTHING = Buffer.alloc(0);

const HEADER_BYTES = 40;

export class Request {
  constructor(private readonly bytes: Buffer) {}

  get opcode(): number {
    return this.bytes.readUInt32LE(4);
  }

  get unique(): bigint {
    return this.bytes.readBigUInt64LE(8);
  }

  get inode(): number {
    return Number(this.bytes.readBigUInt64LE(16));
  }

  /** The thread that asks, or 0 for the kernel itself. */
  get thread(): number {
    return this.bytes.readUInt32LE(32);
  }

  u32(offset: number): number {
    return this.bytes.readUInt32LE(HEADER_BYTES + offset);
  }

  i64(offset: number): number {
    return Number(this.bytes.readBigInt64LE(HEADER_BYTES + offset));
  }

  /** The NUL-terminated names from `offset` on. */
  names(offset: number): string[] {
    const bytes = this.bytes.subarray(HEADER_BYTES + offset);
    if (!isUtf8(bytes)) throw refusal('EINVAL');
    return bytes.toString().split('\0');
  }

  reply(errno: number, body: Buffer): Buffer {
    return Buffer.concat([pack([], [16 + body.length, -errno >>> 0]), this.bytes.subarray(8, 16), body]);
  }
}

/** Most structures are 64-bit fields followed by 32-bit ones. */
export function pack(wide: number[], narrow: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(wide.length * 8 + narrow.length * 4);
  wide.forEach((value, index) => {
    bytes.writeUInt32LE(value >>> 0, index * 8);
    bytes.writeUInt32LE(Math.floor(value / 2 ** 32), index * 8 + 4);
  });
  narrow.forEach((value, index) => bytes.writeUInt32LE(value, wide.length * 8 + index * 4));
  return bytes;
}

export function packDirent(inode: number, next: number, name: string, directory: boolean): Buffer {
  const text = Buffer.from(name);
  const head = pack([inode, next], [text.length, directory ? 4 : 8]);
  return Buffer.concat([head, text], head.length + Math.ceil(text.length / 8) * 8);
}
