// Reading the files in a folder of this computer. The calls are synchronous, which for small files is several times
// quicker than going through Node's threads.
import { closeSync, constants, fstatSync, lstatSync, openSync, readdirSync, readlinkSync, readSync } from 'node:fs';
import type { Stats } from 'node:fs';
import { debugLog } from '../../base/debug-log';
import { escapeBytes, hasEscapedBytes, unescapeBytes } from '../../base/escaped-bytes';
import { systemError, type Entry, type EntryKind, type FileReader, type Listing, type OpenFile } from '../entries';

/** A path in the form that node:fs needs: bytes if it is not UTF-8. */
export const systemPath = (path: string): string | Buffer => (hasEscapedBytes(path) ? unescapeBytes(path) : path);

/** The path of an entry of this computer. Its handle is its folder's path, which all entries there share. */
export const hostPathOf = ({ handle, name }: Entry): string => `${handle as string}/${name}`;

function kindOf(status: Stats): EntryKind {
  if (status.isFile()) return 'file';
  if (status.isDirectory()) return 'folder';
  return status.isSymbolicLink() ? 'link' : 'special';
}

/** Describes what is at `folder`/`name`, without following a link. Returns undefined if there is nothing. */
export function hostEntry(folder: string, name: string): Entry | undefined {
  const status = lstatSync(systemPath(`${folder}/${name}`), { throwIfNoEntry: false });
  if (!status) return undefined;
  const kind = kindOf(status);
  // Some FUSE drivers have inode numbers that a double cannot tell apart, and their files must not pass for one.
  const hasOtherNames = kind === 'file' && status.nlink > 1 && Number.isSafeInteger(status.ino);
  return {
    name,
    kind,
    size: kind === 'folder' ? 0 : status.size,
    modified: status.mtimeMs,
    changed: status.ctimeMs,
    identity: hasOtherNames ? `${status.dev}/${status.ino}` : undefined,
    handle: folder,
    mode: status.mode & 0o7777,
    owner: status.uid,
    group: status.gid,
  };
}

function entryOrUnreadable(folder: string, name: string): Entry | undefined {
  try {
    return hostEntry(folder, name);
  } catch (error) {
    debugLog('looking at a file to copy', error);
    return { name, kind: 'unreadable', size: 0, modified: 0, handle: folder };
  }
}

/** A folder of this computer, for reading. The constructor throws the system's error, or ENOTDIR. */
export class HostReader implements FileReader {
  readonly root: Entry;

  constructor(folder: string) {
    const root = hostEntry(folder, '.');
    if (!root) throw systemError('ENOENT');
    this.root = root;
  }

  list(folder: Entry): Listing {
    const path = hostPathOf(folder);
    const names = readdirSync(systemPath(path), 'buffer');
    return { entries: names.flatMap((name) => entryOrUnreadable(path, escapeBytes(name)) ?? []) };
  }

  open(file: Entry): OpenFile {
    // The file may have been replaced since it was listed, by a link or by a pipe that nobody writes to.
    const fd = openSync(systemPath(hostPathOf(file)), constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    try {
      const status = fstatSync(fd);
      if (!status.isFile()) throw systemError('EINVAL');
      const read = (into: Buffer, offset: number): number => {
        let done = 0;
        for (let last = -1; last !== 0 && done < into.length; done += last) {
          last = readSync(fd, into, done, into.length - done, offset + done);
        }
        return done;
      };
      return { size: status.size, modified: status.mtimeMs, read, close: () => closeSync(fd) };
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  }

  readLink(link: Entry): string {
    return escapeBytes(readlinkSync(systemPath(hostPathOf(link)), 'buffer'));
  }

  async [Symbol.asyncDispose](): Promise<void> {}
}
