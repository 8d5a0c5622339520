// An open volume, with the names and the behaviour of node:fs/promises.
import { PassThrough, Readable, Writable } from 'node:stream';
import { z } from 'zod';
import { makeFolder, readPieces, readWholeFile, removePath, writeWholeFile } from '../../core';
import type { Entry, FileSession } from '../../core';
import type { Dirent, Disk, Stats, Volume } from './api.cjs';
import { checked, wording } from './errors';

const ENCODING_NAME = z.custom<BufferEncoding>((name) => typeof name === 'string' && Buffer.isEncoding(name));
const ENCODING = z.union([
  ENCODING_NAME,
  z.strictObject({ encoding: ENCODING_NAME }).transform(({ encoding }) => encoding),
]);
const RECURSIVE = z.strictObject({ recursive: z.boolean().default(false) }).prefault({});
const FILE_TYPES = z.strictObject({ withFileTypes: z.boolean().optional() }).prefault({});
const OFFSET = z.int().min(0);
const RANGE = z.strictObject({ start: OFFSET.default(0), end: OFFSET.optional() }).prefault({});

const kindTests = ({ kind }: Entry): Omit<Dirent, 'name'> => ({
  isFile: () => kind === 'file',
  isDirectory: () => kind === 'folder',
  isSymbolicLink: () => kind === 'link',
});

function diskOf(session: FileSession): Disk {
  const { size } = session;
  const requireInside = (position: number, length: number): void => {
    if (checked(OFFSET, position) + checked(OFFSET, length) > size) throw new RangeError(`The disk has ${size} bytes.`);
  };
  return {
    size,
    async read(position, length) {
      requireInside(position, length);
      const bytes = Buffer.alloc(length);
      await wording('disk', () => session.readDisk(bytes, position));
      return bytes;
    },
    async write(position, bytes) {
      requireInside(position, bytes.length);
      await wording('disk', () => session.writeDisk(bytes, position));
    },
  };
}

function readStream(session: FileSession, path: string, options: unknown): Readable {
  const { start, end = Infinity } = checked(RANGE, options);
  const pieces = readPieces(session, path, start, end + 1);
  const next = (): Promise<IteratorResult<Buffer>> => wording(path, () => pieces.next());
  return Readable.from({ [Symbol.asyncIterator]: () => ({ next }) }, { objectMode: false });
}

/** A stream that is destroyed before its end leaves the file as it was. */
function writeStream(session: FileSession, path: string): Writable {
  const chunks = new PassThrough();
  const stored = wording(path, () => writeWholeFile(session, path, chunks));
  const stream = new Writable({
    write(chunk: Buffer, _encoding, done) {
      // The caller may reuse its buffer once `done` is called.
      chunks.write(Buffer.from(chunk), () => done());
    },
    final(done) {
      chunks.end();
      stored.then(() => done(), done);
    },
    destroy(error, done) {
      chunks.destroy();
      void Promise.allSettled([stored]).then(() => done(error));
    },
  });
  stored.catch((error: Error) => stream.destroy(error));
  return stream;
}

/** Wraps an open volume for the library's user. */
export function volumeOn(session: FileSession): Volume & AsyncDisposable {
  const close = (): Promise<void> => wording('volume', () => session.close());

  async function readFile(path: string, options?: unknown): Promise<Buffer | string> {
    const encoding = checked(ENCODING.optional(), options);
    const bytes = await wording(path, () => readWholeFile(session, path));
    return encoding ? bytes.toString(encoding) : bytes;
  }

  async function readdir(path = '/', options?: unknown): Promise<(string | Dirent)[]> {
    const { withFileTypes } = checked(FILE_TYPES, options);
    const listed = await wording(path, () =>
      session.read(async (finder) => finder.entriesOf(await finder.require(path))),
    );
    const entries = [...listed.values()].sort((one, other) => (one.name < other.name ? -1 : 1));
    return entries.map((entry) => (withFileTypes ? { name: entry.name, ...kindTests(entry) } : entry.name));
  }

  return {
    readFile: readFile as Volume['readFile'],
    readdir: readdir as Volume['readdir'],
    async writeFile(path, data, options) {
      const encoding = checked(ENCODING.optional(), options);
      const given = checked(z.union([z.string(), z.instanceof(Uint8Array)]), data);
      const bytes = typeof given === 'string' ? Buffer.from(given, encoding) : given;
      await wording(path, () => writeWholeFile(session, path, [bytes]));
    },
    async stat(path): Promise<Stats> {
      const entry = await wording(path, () => session.read((finder) => finder.require(path)));
      return { size: entry.size, mtime: new Date(entry.modified), ...kindTests(entry) };
    },
    mkdir: (path, options) => wording(path, () => makeFolder(session, path, checked(RECURSIVE, options).recursive)),
    rm: (path, options) => wording(path, () => removePath(session, path, checked(RECURSIVE, options).recursive)),
    createReadStream: (path, options) => readStream(session, path, options),
    createWriteStream(path, ...options: unknown[]) {
      checked(z.strictObject({}).optional(), options[0]);
      return writeStream(session, path);
    },
    disk: diskOf(session),
    close,
    [Symbol.asyncDispose]: close,
  };
}
