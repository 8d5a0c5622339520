// Exposes a block device that lives in this process, such as an overlay, as an ordinary file for the system's programs.
// It is a FUSE filesystem with one file. The kernel's linux/fuse.h defines the messages.
import { closeSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { readOnThread } from '../../native/addon/files';
import { errnoOf } from '../base/errors';
import type { Operation } from '../base/operation';
import type { BlockDevice } from '../filesystem/block-device';
import { withScratchMount } from '../os/exposed';

const FILE_NAME = 'coffer-volume';
const FILE_INODE = 2n;
const MAX_TRANSFER = 1024 * 1024;
const REQUEST_HEADER_BYTES = 40;
const REPLY_HEADER_BYTES = 16;
const WRITE_ARGUMENT_BYTES = 40;
const FOREVER = 1_000_000_000n;
const { ENOENT, ENOSYS, EIO } = constants.errno;

const OPCODES = {
  lookup: 1,
  forget: 2,
  getattr: 3,
  setattr: 4,
  open: 14,
  read: 15,
  write: 16,
  release: 18,
  fsync: 20,
  flush: 25,
  init: 26,
  interrupt: 36,
  destroy: 38,
  batchForget: 42,
};
const WITHOUT_REPLY = [OPCODES.forget, OPCODES.interrupt, OPCODES.batchForget];
const INIT_FLAGS = { bigWrites: 1 << 5, maxPages: 1 << 22 };
/** Without the kernel's cache, each program sees what Coffer itself has written to the device meanwhile. */
const OPEN_DIRECT_IO = 1;

/** A reply's contents, or an errno. */
type Answer = Buffer | number;

function attributesOf(inode: bigint, device: BlockDevice): Buffer {
  const isFile = inode === FILE_INODE;
  const attributes = Buffer.alloc(88);
  attributes.writeBigUInt64LE(inode, 0);
  attributes.writeBigUInt64LE(BigInt(isFile ? device.size : 0), 8);
  attributes.writeBigUInt64LE(BigInt(isFile ? Math.ceil(device.size / 512) : 0), 16);
  attributes.writeUInt32LE(isFile ? 0o100600 : 0o040500, 60);
  attributes.writeUInt32LE(1, 64);
  attributes.writeUInt32LE(process.getuid!(), 68);
  attributes.writeUInt32LE(process.getgid!(), 72);
  return attributes;
}

function initReply(): Buffer {
  const reply = Buffer.alloc(64);
  reply.writeUInt32LE(7, 0);
  reply.writeUInt32LE(28, 4);
  reply.writeUInt32LE(INIT_FLAGS.bigWrites | INIT_FLAGS.maxPages, 12);
  reply.writeUInt32LE(MAX_TRANSFER, 20);
  reply.writeUInt16LE(MAX_TRANSFER / 4096, 28);
  return reply;
}

function lookupReply(name: Buffer, device: BlockDevice): Answer {
  if (name.toString() !== `${FILE_NAME}\0`) return ENOENT;
  const entry = Buffer.alloc(40);
  entry.writeBigUInt64LE(FILE_INODE, 0);
  entry.writeBigUInt64LE(FOREVER, 16);
  return Buffer.concat([entry, attributesOf(FILE_INODE, device)]);
}

function transfer(opcode: number, args: Buffer, device: BlockDevice): Buffer {
  const offset = Number(args.readBigUInt64LE(8));
  const length = args.readUInt32LE(16);
  if (opcode === OPCODES.read) {
    const bytes = Buffer.allocUnsafeSlow(Math.max(Math.min(length, device.size - offset), 0));
    if (bytes.length > 0) device.read(bytes, offset);
    return bytes;
  }
  device.write(args.subarray(WRITE_ARGUMENT_BYTES, WRITE_ARGUMENT_BYTES + length), offset);
  const written = Buffer.alloc(8);
  written.writeUInt32LE(length);
  return written;
}

function answer(opcode: number, inode: bigint, args: Buffer, device: BlockDevice): Answer {
  switch (opcode) {
    case OPCODES.init:
      return initReply();
    case OPCODES.lookup:
      return lookupReply(args, device);
    // Like a device, the file keeps its size when a program truncates it.
    case OPCODES.getattr:
    case OPCODES.setattr:
      return Buffer.concat([Buffer.alloc(16), attributesOf(inode, device)]);
    case OPCODES.open: {
      const opened = Buffer.alloc(16);
      opened.writeUInt32LE(OPEN_DIRECT_IO, 8);
      return opened;
    }
    case OPCODES.read:
    case OPCODES.write:
      return transfer(opcode, args, device);
    case OPCODES.release:
    case OPCODES.fsync:
    case OPCODES.flush:
    case OPCODES.destroy:
      return Buffer.alloc(0);
    default:
      return ENOSYS;
  }
}

function reply(fd: number, request: Buffer, device: BlockDevice): void {
  const opcode = request.readUInt32LE(4);
  if (WITHOUT_REPLY.includes(opcode)) return;
  let result: Answer;
  try {
    result = answer(opcode, request.readBigUInt64LE(16), request.subarray(REQUEST_HEADER_BYTES), device);
  } catch {
    // The program reports the EIO, and an overlay keeps the original error for its owner.
    result = EIO;
  }
  const contents = typeof result === 'number' ? Buffer.alloc(0) : result;
  const message = Buffer.concat([Buffer.alloc(REPLY_HEADER_BYTES), contents]);
  message.writeUInt32LE(message.length, 0);
  message.writeInt32LE(typeof result === 'number' ? -result : 0, 4);
  message.writeBigUInt64LE(request.readBigUInt64LE(8), 8);
  try {
    writeSync(fd, message);
  } catch (error) {
    // The program that asked has been killed, or the filesystem has been unmounted.
    if (errnoOf(error) !== 'ENOENT' && errnoOf(error) !== 'ENODEV') throw error;
  }
}

/** Answers requests until the filesystem is unmounted. It owns `fd`. */
async function serve(fd: number, device: BlockDevice): Promise<void> {
  const buffer = Buffer.alloc(MAX_TRANSFER + 4096);
  try {
    for (;;) reply(fd, buffer.subarray(0, await readOnThread(fd, buffer)), device);
  } catch (error) {
    if (errnoOf(error) !== 'ENODEV' && errnoOf(error) !== 'ECONNABORTED') throw error;
  } finally {
    buffer.fill(0);
    closeSync(fd);
  }
}

/**
 * Runs `use` with the path of a file that stands for `device`. Only other processes may open it, since this thread
 * answers for it. Throws 'fuse-unavailable' or an error of elevation where it cannot be mounted.
 */
export function withDeviceFile<Result>(
  device: BlockDevice,
  operation: Operation,
  use: (file: string) => Promise<Result>,
): Promise<Result> {
  const start = (fd: number): (() => Promise<void>) => {
    const served = serve(fd, device);
    return () => served;
  };
  return withScratchMount(operation, start, (directory) => use(join(directory, FILE_NAME)));
}
