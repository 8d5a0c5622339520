// What FUSE does not say about the program behind a request, read from /proc.
import { open, readFile } from 'node:fs/promises';
import { constants } from 'node:os';
import { basename } from 'node:path';
import { logFailure } from '../../base/debug-log';
import { waitUntil } from '../../base/wait';

const PAGE_BYTES = 4096;
const { SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM } = constants.signals;
const STOPPING = [SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM].reduce((mask, signal) => mask | (1 << (signal - 1)), 0);

/** The system calls that rename, by number, with the places of their two paths among the arguments. */
const RENAMES: Record<string, Record<string, number[]>> = {
  x64: { 82: [0, 1], 264: [1, 3], 316: [1, 3] },
  arm64: { 38: [1, 3], 276: [1, 3] },
};

/** Reads one of a thread's files in /proc. Returns '' if the thread has ended or this process may not look at it. */
async function readAbout(thread: number, file: string): Promise<string> {
  const text = await readFile(`/proc/${thread}/${file}`, 'utf8').catch(logFailure('reading about a caller'));
  return text ?? '';
}

/**
 * Whether the thread has a pending signal that asks it to end, such as SIGINT. FUSE's own interrupt request is not
 * used, because it comes for any signal, even a timer's, and few programs expect a write to fail for that.
 */
export async function isBeingStopped(thread: number): Promise<boolean> {
  const status = await readAbout(thread, 'status');
  const mask = (name: string): number => parseInt(new RegExp(`^${name}:.*(.{4})$`, 'm').exec(status)?.[1] ?? '0', 16);
  return ((mask('SigPnd') | mask('ShdPnd')) & ~mask('SigBlk') & STOPPING) !== 0;
}

async function readPath(thread: number, address: number): Promise<string> {
  const memory = await open(`/proc/${thread}/mem`);
  try {
    const bytes = Buffer.alloc(PAGE_BYTES + 1);
    // The next page may belong to a mapped file, so it is touched only if the path goes on there.
    const inPage = PAGE_BYTES - (address % PAGE_BYTES);
    await memory.read(bytes, 0, inPage, address);
    if (bytes.indexOf(0) >= inPage) await memory.read(bytes, inPage, PAGE_BYTES - inPage, address + inPage);
    return bytes.toString('utf8', 0, bytes.indexOf(0));
  } finally {
    await memory.close();
  }
}

/** The old and the new name, if the thread is in a rename and this process may look at it. */
export async function renameInProgress(thread: number): Promise<string[] | undefined> {
  let call = '';
  await waitUntil(async () => {
    call = await readAbout(thread, 'syscall');
    return !call.startsWith('running');
  }, 200);
  const [number, ...args] = call.split(' ');
  const places = RENAMES[process.arch]?.[number];
  if (!places) return undefined;
  const names = places.map(async (place) => basename(await readPath(thread, Number(args[place]))));
  return Promise.all(names).catch(logFailure('reading the names of a rename'));
}
