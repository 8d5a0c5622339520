// Writing files into a folder of this computer. Nothing is written through a link, and nothing is replaced unless the
// caller has named it.
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { errnoOf } from '../../base/errors';
import { debugLog } from '../../base/debug-log';
import { MIB } from '../../filesystem/bytes';
import { systemError, type Attributes, type Entry, type FileWriter, type NewFile, type Place } from '../entries';
import { hostEntry, hostPathOf, systemPath } from './reader';

/** A volume's set-user-ID programs must not gain the rights of whoever extracts them. */
const SAFE_MODE_BITS = 0o777;
const ZEROS = Buffer.alloc(MIB);
/** What this computer's filesystem says of a name, a link or a size that it cannot hold. */
const REFUSALS = [
  'EACCES',
  'EEXIST',
  'EFBIG',
  'EILSEQ',
  'EINVAL',
  'EISDIR',
  'ENAMETOOLONG',
  'ENOSYS',
  'ENOTSUP',
  'EPERM',
];

const pathOf = ({ folder, name }: Place): string => `${hostPathOf(folder)}/${name}`;
const draftBeside = ({ folder }: Place): string =>
  pathOf({ folder, name: `.coffer-${randomBytes(8).toString('hex')}.part` });

const entryAt = ({ folder, name }: Place, kind: Entry['kind']): Entry => ({
  name,
  kind,
  size: 0,
  modified: 0,
  handle: hostPathOf(folder),
});

/** Sets a mode or a time, which a filesystem such as FAT may not be able to keep. The file is whole without it. */
function setIfPossible(set: () => void): void {
  try {
    set();
  } catch (error) {
    debugLog('setting the attributes of an extracted file', error);
  }
}

/** Writes all of `bytes` but each whole MiB of zeros, so that a sparse file stays one. */
function writeSparsely(fd: number, bytes: Buffer, offset: number): void {
  for (let done = 0; done < bytes.length;) {
    const piece = bytes.subarray(done, done + MIB);
    done += piece.equals(ZEROS) ? MIB : fs.writeSync(fd, piece, 0, piece.length, offset + done);
  }
}

/** Writes into folders that `HostReader` has listed or that it has made itself. */
export class HostWriter implements FileWriter {
  /** `replaceable` has the paths of the files and links that the user has agreed to replace. */
  constructor(private readonly replaceable = new Set<string>()) {}

  createFolder(place: Place, { mode }: Attributes): Entry {
    const existing = hostEntry(hostPathOf(place.folder), place.name);
    if (existing?.kind === 'folder') return existing;
    const path = pathOf(place);
    if (this.replaceable.delete(path)) fs.unlinkSync(systemPath(path));
    // Its own mode might not let its files in, so it gets that afterwards.
    fs.mkdirSync(systemPath(path), mode === undefined ? 0o777 : 0o700);
    return entryAt(place, 'folder');
  }

  createFile(place: Place, { mode, modified }: Attributes): NewFile {
    const path = pathOf(place);
    let draft: { path: string; fd?: number } | undefined;
    let size = 0;
    const write = (bytes: Buffer, draftPath: () => string): number => {
      if (!draft) {
        const name = draftPath();
        draft = { path: name, fd: fs.openSync(systemPath(name), 'wx', (mode ?? 0o666) & SAFE_MODE_BITS) };
      }
      writeSparsely(draft.fd!, bytes, size);
      size += bytes.length;
      return draft.fd!;
    };
    const close = (): void => {
      const fd = draft?.fd;
      if (fd === undefined) return;
      draft!.fd = undefined;
      fs.closeSync(fd);
    };
    return {
      // A file that takes several writes gets its name last, so that a cut one is never taken for whole.
      append(bytes) {
        write(bytes, () => draftBeside(place));
      },
      finish: (bytes) => {
        const fd = write(bytes, () => (this.replaceable.has(path) ? draftBeside(place) : path));
        if (size >= MIB) fs.ftruncateSync(fd, size);
        setIfPossible(() => fs.futimesSync(fd, new Date(), modified / 1000));
        close();
        if (draft!.path !== path) this.publish(draft!.path, path);
        return entryAt(place, 'file');
      },
      discard: () => {
        close();
        if (draft) fs.rmSync(systemPath(draft.path), { force: true });
      },
    };
  }

  createLink(place: Place, target: string, { modified }: Attributes): void {
    this.createUnderDraftName(place, (draft) => fs.symlinkSync(systemPath(target), draft));
    setIfPossible(() => fs.lutimesSync(systemPath(pathOf(place)), new Date(), modified / 1000));
  }

  createHardLink(place: Place, file: Entry): boolean {
    try {
      this.createUnderDraftName(place, (draft) => fs.linkSync(systemPath(hostPathOf(file)), draft));
      return true;
    } catch (error) {
      debugLog('linking an extracted file', error);
      return false;
    }
  }

  setAttributes(entry: Entry, { mode, modified }: Attributes): void {
    // A folder that was there before is the user's own, and keeps its mode.
    if (entry.mode !== undefined) return;
    const path = systemPath(hostPathOf(entry));
    if (mode !== undefined) setIfPossible(() => fs.chmodSync(path, mode & SAFE_MODE_BITS));
    setIfPossible(() => fs.utimesSync(path, new Date(), modified / 1000));
  }

  canGoOnAfter(error: unknown): boolean {
    return REFUSALS.includes(errnoOf(error) ?? '');
  }

  private createUnderDraftName(place: Place, create: (draft: string | Buffer) => void): void {
    const draft = draftBeside(place);
    create(systemPath(draft));
    try {
      this.publish(draft, pathOf(place));
    } finally {
      fs.rmSync(systemPath(draft), { force: true });
    }
  }

  private publish(draft: string, path: string): void {
    const isTaken = fs.lstatSync(systemPath(path), { throwIfNoEntry: false }) !== undefined;
    if (!this.replaceable.delete(path) && isTaken) throw systemError('EEXIST');
    fs.renameSync(systemPath(draft), systemPath(path));
  }
}
