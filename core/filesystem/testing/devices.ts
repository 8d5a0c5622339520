import {
  closeSync,
  fstatSync,
  mkdtempSync,
  openSync,
  readSync,
  rmSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A folder that lasts as long as the test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'coffer-files-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function memoryDevice(bytes, sectorSize = 512) {
  const within = (length, offset) => {
    if (!(offset >= 0 && offset + length <= bytes.length)) throw new RangeError(`${length} bytes at ${offset}`);
  };
  return {
    bytes,
    size: bytes.length,
    sectorSize,
    readOnly: false,
    read(into, offset) {
      within(into.length, offset);
      into.set(bytes.subarray(offset, offset + into.length));
    },
    write(from, offset) {
      within(from.length, offset);
      bytes.set(from, offset);
    },
    flush() {},
  };
}

export function fileDevice(path, sectorSize = 512) {
  const fd = openSync(path, 'r+');
  onTestFinished(() => closeSync(fd));
  return {
    path,
    size: fstatSync(fd).size,
    sectorSize,
    readOnly: false,
    read(into, offset) {
      readSync(fd, into, 0, into.length, offset);
    },
    write(from, offset) {
      writeSync(fd, from, 0, from.length, offset);
    },
    flush() {},
  };
}

/** A sparse image that starts with `head`. */
export function imageDevice(size, { sectorSize = 512, head = Buffer.alloc(0) } = {}) {
  const path = join(scratchFolder(), 'image');
  writeFileSync(path, head);
  truncateSync(path, size);
  return fileDevice(path, sectorSize);
}
