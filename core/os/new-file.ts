// Every file that Coffer makes for a user: a container, a header backup, a keyfile or a Rescue Disk.
// It takes its name only once it is whole, and it never takes the place of something that the user still needs.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import {
  closeSync,
  constants,
  existsSync,
  fsync,
  lstatSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  type Stats,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { linkOpenFile, openUnnamedFile } from '../../native/addon/files';
import { CofferError, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import { syncFolder } from './atomic-file';
import { requireProgram } from './programs';

export interface NewFileRules {
  /** The user has agreed to replace the file that is there. */
  overwrite?: boolean;
  /** Whether the file that is there is an earlier one of this kind. No other is replaced, unless it is empty. */
  isSameKind(path: string, status: Stats): boolean;
  /** The keyfiles in use, besides those that the operation knows of. */
  keyfiles?: string[];
}

/** A file that is being written, and that nobody can mistake for the finished one. */
interface Draft {
  fd: number;
  publish(): void;
  discard(): void;
}

function isSameFile(one: string, other: string): boolean {
  try {
    const first = statSync(one, { bigint: true });
    const second = statSync(other, { bigint: true });
    return first.dev === second.dev && first.ino === second.ino;
  } catch {
    // A keyfile on a token, or on a stick that is not plugged in, is not the file in question.
    return false;
  }
}

/** The name that a write to `path` ends up at. */
const targetOf = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));

/** Whether `folder` is one of these keyfiles, under whichever name. */
export function isKeyfileFolder(folder: string, keyfiles: string[]): boolean {
  return keyfiles.some((keyfile) => isSameFile(keyfile, folder));
}

/**
 * Throws unless a new file may take this name. Returns whether it would replace one.
 * A new file in a keyfile folder would change the key of every volume that uses the folder.
 */
export function checkNewFile(path: string, rules: NewFileRules, operation: Operation): boolean {
  const keyfiles = [...(rules.keyfiles ?? []), ...(operation.defaultKeyfiles?.() ?? [])];
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) {
    throw new CofferError(existing.isDirectory() ? 'is-directory' : 'not-a-file', { path });
  }
  const target = targetOf(path);
  // A keyfile folder leaves out the names with a leading dot.
  if (!basename(target).startsWith('.') && isKeyfileFolder(dirname(target), keyfiles)) {
    throw new CofferError('in-keyfile-folder', { path: dirname(target) });
  }
  if (!existing) return false;
  const isKeyfile = keyfiles.some((keyfile) => isSameFile(keyfile, path));
  const isReplaceable = existing.size === 0 || operation.replacesAnyFile || rules.isSameKind(path, existing);
  if (isKeyfile || !isReplaceable) throw new CofferError('file-protected', { path });
  if (!rules.overwrite) throw new CofferError('file-exists', { path });
  return true;
}

/** The leading dot keeps it out of keyfile folders and file managers. */
const draftNameIn = (folder: string): string => join(folder, `.coffer-${randomBytes(8).toString('hex')}.part`);

/** The kernel frees a file without a name however this process ends. Undefined where the filesystem has none. */
function unnamedDraft(target: string, replaces: boolean): Draft | undefined {
  const fd = openUnnamedFile(dirname(target));
  if (fd === undefined) return undefined;
  // A link cannot replace a file, so a replacement has a name of its own for a moment.
  const name = replaces ? draftNameIn(dirname(target)) : target;
  return {
    fd,
    publish() {
      linkOpenFile(fd, name);
      if (replaces) renameSync(name, target);
    },
    discard() {
      if (replaces) rmSync(name, { force: true });
    },
  };
}

/** For FAT, exFAT and network shares. xargs runs rm when its input ends, which also happens if this process is killed. */
function namedDraft(target: string, replaces: boolean): Draft {
  const name = draftNameIn(dirname(target));
  const cleaner = spawn(requireProgram('xargs'), ['--null', 'rm', '-f', '--'], {
    cwd: '/',
    env: { PATH: '/usr/bin:/bin' },
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  // The file is removed below in any case, so a cleaner that fails matters only after a kill.
  for (const source of [cleaner, cleaner.stdin]) source.on('error', () => {});
  cleaner.stdin.write(`${name}\0`);
  const discard = (): void => {
    cleaner.stdin.end();
    rmSync(name, { force: true });
  };
  try {
    const fd = openSync(name, constants.O_CREAT | constants.O_EXCL | constants.O_RDWR, 0o600);
    const publish = (): void => {
      if (!replaces && lstatSync(target, { throwIfNoEntry: false })) {
        throw new CofferError('file-exists', { path: target });
      }
      renameSync(name, target);
    };
    return { fd, publish, discard };
  } catch (error) {
    cleaner.stdin.end();
    throw error;
  }
}

/** Makes a private file. Unless `fill` succeeds there is no new file, and one that it was to replace stays as it was. */
export function withNewFile<Result>(
  path: string,
  rules: NewFileRules,
  operation: Operation,
  fill: (fd: number) => Promise<Result> | Result,
): Promise<Result> {
  return withFileErrors(path, async () => {
    const replaces = checkNewFile(path, rules, operation);
    const target = targetOf(path);
    // A link that leads nowhere would refuse the name only once all the work is done.
    if (!replaces && lstatSync(target, { throwIfNoEntry: false })) throw new CofferError('file-protected', { path });
    const draft = unnamedDraft(target, replaces) ?? namedDraft(target, replaces);
    try {
      const result = await fill(draft.fd);
      await promisify(fsync)(draft.fd);
      draft.publish();
      syncFolder(dirname(target));
      return result;
    } finally {
      closeSync(draft.fd);
      draft.discard();
    }
  });
}

/** Makes a private file that holds `bytes`, as `withNewFile` does. */
export function writeNewFile(
  path: string,
  rules: NewFileRules,
  operation: Operation,
  bytes: Uint8Array,
): Promise<void> {
  return withNewFile(path, rules, operation, (fd) => writeFileSync(fd, bytes));
}

/** The rules for writing a new keyfile. It replaces nothing, since any file may be the only key to a volume. */
export const keyfileRules = (overwrite?: boolean): NewFileRules => ({ overwrite, isSameKind: () => false });
