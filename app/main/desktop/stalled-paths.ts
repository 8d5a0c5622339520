// Core opens files on this thread. A path on a stalled volume or network share would stop the tray, the hot keys and
// auto-dismount along with it, so another thread goes there first.
import { constants } from 'node:fs';
import { open, realpath, stat, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CofferError } from '../../../core';

/** A disk that has spun down takes about ten seconds. */
const TIMEOUT_MS = 15_000;
/** For what is only a convenience. */
const QUICK_TIMEOUT_MS = 1000;
const HEADERS_BYTES = 128 * 1024;

const pending = new Map<string, Promise<unknown>>();

/** Undefined if it takes longer. What is stuck is not started again, since Node has only four threads for files. */
function within<Result>(
  milliseconds: number,
  key: string,
  look: () => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result | undefined> {
  if (!pending.has(key)) {
    pending.set(
      key,
      look().finally(() => pending.delete(key)),
    );
  }
  return Promise.race([pending.get(key) as Promise<Result>, sleep(milliseconds, undefined, { signal, ref: false })]);
}

async function touch(path: string): Promise<void> {
  // FUSE and NFS answer much from memory, but never this.
  await statfs(dirname(path));
  if (!(await stat(path)).isFile()) return;
  const file = await open(path, constants.O_RDONLY | constants.O_NOATIME);
  await file.read(Buffer.alloc(HEADERS_BYTES), 0, HEADERS_BYTES, 0).finally(() => file.close());
}

/** A refusal is an answer too, and core has the words for it. */
const answers = (path: string, milliseconds: number, signal?: AbortSignal): Promise<unknown> =>
  within(milliseconds, `touch ${path}`, () => Promise.allSettled([touch(path)]), signal);

export async function requireResponsive(path: string, signal?: AbortSignal): Promise<void> {
  if (!(await answers(path, TIMEOUT_MS, signal))) throw new CofferError('host-silent', { path });
}

export const respondsQuickly = async (path: string): Promise<boolean> => Boolean(await answers(path, QUICK_TIMEOUT_MS));

/** The path without its links, or undefined if it is missing or slow. */
export const quickRealpath = (path: string): Promise<string | undefined> =>
  within(QUICK_TIMEOUT_MS, `follow ${path}`, () => realpath(path).catch(() => undefined));
