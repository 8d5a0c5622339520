// A file that the user has given to the page, read in a worker.
import { CofferError } from '../base/errors';
import type { ReadableHost } from '../volume/host';

/** Only workers have it, and TypeScript cannot load their library beside the page's. */
declare class FileReaderSync {
  readAsArrayBuffer(blob: Blob): ArrayBuffer;
}

/** Reads up to `length` bytes. Throws 'io-error', as when the disk is gone or the file has changed since it was chosen. */
export function readSlice(file: File, offset: number, length: number): Buffer {
  try {
    const bytes = Buffer.from(new FileReaderSync().readAsArrayBuffer(file.slice(offset, offset + length)));
    if (bytes.length >= Math.min(length, file.size - offset)) return bytes;
  } catch (error) {
    throw new CofferError('io-error', { path: file.name, reason: (error as Error).name }, { cause: error });
  }
  throw new CofferError('io-error', { path: file.name, reason: 'EOF' });
}

/** The file as the host of a volume. */
export const hostOf = (file: File): ReadableHost => ({
  path: file.name,
  size: file.size,
  read: (length, offset) => Buffer.concat([readSlice(file, offset, length)], length),
});
