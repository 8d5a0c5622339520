// Writing the files that Coffer makes for a user: a container, a header backup, a keyfile or a Rescue Disk.
// A file gets its name only once it is complete, and never replaces something that the user still needs.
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
  /**
   * Whether the existing file is an earlier one of this kind. A file of another kind is replaced only if it is empty.
   */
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

/** Whether the file or folder at `path` is itself one of `paths`, under any of its names. */
export function isAmong(path: string, paths: string[]): boolean {
  return paths.some((other) => isSameFile(other, path));
}

/**
 * Checks that a new file may be written at `path`, and returns whether it would replace an existing file. Throws
 * 'is-directory', 'not-a-file', 'file-exists' without `overwrite`, or 'file-protected' for a keyfile or a file of
 * another kind. Throws 'in-keyfile-folder' in a folder that serves as a keyfile, since a new file there would change
 * the key of every volume that uses the folder.
 */
export function checkNewFile(path: string, rules: NewFileRules, operation: Operation): boolean {
  const keyfiles = [...(rules.keyfiles ?? []), ...(operation.defaultKeyfiles?.() ?? [])];
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) {
    throw new CofferError(existing.isDirectory() ? 'is-directory' : 'not-a-file', { path });
  }
  const target = targetOf(path);
  // A keyfile folder leaves out the names with a leading dot.
  if (!basename(target).startsWith('.') && isAmong(dirname(target), keyfiles)) {
    throw new CofferError('in-keyfile-folder', { path: dirname(target) });
  }
  if (!existing) return false;
  const isKeyfile = isAmong(path, keyfiles);
  const isReplaceable = existing.size === 0 || operation.replacesAnyFile || rules.isSameKind(path, existing);
  if (isKeyfile || !isReplaceable) throw new CofferError('file-protected', { path });
  if (!rules.overwrite) throw new CofferError('file-exists', { path });
  return true;
}

/** A random name for a draft. With its leading dot, keyfile folders leave the draft out and file managers hide it. */
const draftNameIn = (folder: string): string => join(folder, `.coffer-${randomBytes(8).toString('hex')}.part`);

/**
 * Makes a draft without a name, which the kernel frees however this process ends. Returns undefined if the filesystem
 * does not support such files.
 */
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

/**
 * Makes a draft under a temporary name, for FAT, exFAT and network shares. An xargs process removes the draft when its
 * input ends, which also happens if this process is killed.
 */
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

/**
 * Makes a file that only its owner can read, and has `fill` write its contents. Unless `fill` succeeds there is no new
 * file, and an existing one stays as it was. Throws the errors of `checkNewFile`, `fill` and `fileError`.
 */
export function withNewFile<Result>(
  path: string,
  rules: NewFileRules,
  operation: Operation,
  fill: (fd: number) => Promise<Result> | Result,
): Promise<Result> {
  return withFileErrors(path, async () => {
    const replaces = checkNewFile(path, rules, operation);
    const target = targetOf(path);
    // A dangling symbolic link is refused now. Otherwise it would block the name only after all the work was done.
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

/** The rules for a new keyfile. It replaces only an empty file, since any other may be the only key to a volume. */
export const keyfileRules = (overwrite?: boolean): NewFileRules => ({ overwrite, isSameKind: () => false });
