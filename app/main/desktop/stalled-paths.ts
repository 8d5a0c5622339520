// Tries a path without blocking this thread, so that one on a stalled volume or network share is refused in good time.
import { constants } from 'node:fs';
import { open, realpath, stat, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CofferError, logFailure } from '../../../core';

/** A disk that has spun down takes about ten seconds. */
const TIMEOUT_MS = 15_000;
/** The shorter time limit applies to look-ups that the window can do without. */
const QUICK_TIMEOUT_MS = 1000;
const HEADERS_BYTES = 128 * 1024;

const pending = new Map<string, Promise<unknown>>();

/**
 * Returns the result of `access`, or undefined if it takes longer than `milliseconds`. An access with the same `key`
 * that is still pending is awaited instead of started again, since Node has only four threads for files.
 */
function within<Result>(
  milliseconds: number,
  key: string,
  access: () => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result | undefined> {
  if (!pending.has(key)) {
    pending.set(
      key,
      access().finally(() => pending.delete(key)),
    );
  }
  return Promise.race([pending.get(key) as Promise<Result>, sleep(milliseconds, undefined, { signal, ref: false })]);
}

async function touch(path: string): Promise<void> {
  // FUSE and NFS answer many calls from their caches, but never statfs.
  await statfs(dirname(path));
  if (!(await stat(path)).isFile()) return;
  const file = await open(path, constants.O_RDONLY | constants.O_NOATIME);
  await file.read(Buffer.alloc(HEADERS_BYTES), 0, HEADERS_BYTES, 0).finally(() => file.close());
}

/** Truthy if the path's filesystem responds in time. An error counts as a response, and core reports it later. */
const answers = (path: string, milliseconds: number, signal?: AbortSignal): Promise<unknown> =>
  within(milliseconds, `touch ${path}`, () => Promise.allSettled([touch(path)]), signal);

/**
 * Waits until the path's filesystem responds. Throws 'host-silent' after 15 seconds, or an AbortError if `signal` is
 * aborted.
 */
export async function requireResponsive(path: string, signal?: AbortSignal): Promise<void> {
  if (!(await answers(path, TIMEOUT_MS, signal))) throw new CofferError('host-silent', { path });
}

/** Whether the path's filesystem responds within a second. */
export const respondsQuickly = async (path: string): Promise<boolean> => Boolean(await answers(path, QUICK_TIMEOUT_MS));

/** The path with its links resolved, or undefined if it is missing or takes more than a second. */
export const quickRealpath = (path: string): Promise<string | undefined> =>
  within(QUICK_TIMEOUT_MS, `follow ${path}`, () => realpath(path).catch(logFailure('resolving a path')));
