// Starting the privileged helper: directly as root, otherwise through pkexec or sudo.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync, rmSync } from 'node:fs';
import { builtFile } from '../../native/addon/load';
import { keepDescriptorsFromChildren, listenUnix, socketPair } from '../../native/addon/system';
import { logFailure } from '../base/debug-log';
import { CofferError, hasCode } from '../base/errors';
import type { HelperReply, Operation, Rights, Words } from '../base/operation';
import { HelperChannel } from './helper-channel';
import { findProgram, resultOf, type ProgramResult } from './programs';

/** Who can answer a prompt for administrator rights. With 'never' the helper is not started at all, even for root. */
export type ElevationMode = 'desktop' | 'terminal' | 'script' | 'never';

type Launcher = readonly ['sudo' | 'pkexec', ...string[]];

const QUIET_SUDO: Launcher = ['sudo', '-n', '--'];
const QUIET_PKEXEC: Launcher = ['pkexec', '--disable-internal-agent'];
const LAUNCHERS: Record<ElevationMode, Launcher[]> = {
  desktop: [QUIET_PKEXEC, QUIET_SUDO],
  terminal: [['sudo', '--'], ['pkexec']],
  script: [QUIET_SUDO, QUIET_PKEXEC],
  never: [],
};

/** The installed programs, such as sudo, that can start the privileged helper, in the order to try them. */
export const launchersFor = (mode: ElevationMode): string[][] =>
  LAUNCHERS[mode].flatMap(([name, ...args]) => {
    const program = findProgram(name);
    return program ? [[program, ...args]] : [];
  });

const PKEXEC_DISMISSED = 126;
/** Matches what sudo and sudo-rs print when the user gives a wrong password or none. */
const SUDO_REFUSED = /incorrect (password|authentication)|no password was provided|required but not attempted/i;

/** Whether the user declined to give administrator rights, in which case they must not be asked again. */
export const wasRefused = ({ status, output }: ProgramResult): boolean =>
  status === PKEXEC_DISMISSED || SUDO_REFUSED.test(output);

async function launch([program, ...args]: string[], signal?: AbortSignal): Promise<HelperChannel | undefined> {
  const [ours, theirs] = socketPair(true);
  keepDescriptorsFromChildren();
  const env = { ...process.env, LC_ALL: 'C.UTF-8' };
  const child = spawn(program, args, { cwd: '/', env, stdio: [theirs, 'ignore', 'pipe'], signal });
  closeSync(theirs);
  const result = resultOf(child);
  const channel = new HelperChannel(ours);
  const stop = (): void => channel.close();
  signal?.addEventListener('abort', stop);
  try {
    await channel.call(['hello']);
    return channel;
  } catch (error) {
    channel.close();
    signal?.throwIfAborted();
    if (!hasCode(error, 'helper-gone')) throw error;
    if (wasRefused(await result)) throw new CofferError('elevation-refused');
    return undefined;
  } finally {
    signal?.removeEventListener('abort', stop);
  }
}

async function startHelper(mode: ElevationMode, { signal, onProgress }: Operation): Promise<HelperChannel> {
  const helper = builtFile('native', 'coffer-helper');
  if (mode !== 'never' && process.getuid?.() === 0) {
    const channel = await launch([helper]);
    if (!channel) throw new CofferError('helper-gone');
    return channel;
  }
  for (const launcher of launchersFor(mode)) {
    onProgress?.({ phase: 'elevating' });
    const channel = await launch([...launcher, helper], signal);
    if (channel) return channel;
  }
  throw new CofferError('elevation-unavailable');
}

/**
 * Owns one privileged helper, which is started when it is first needed. A refusal is remembered until `close`, so the
 * user is not asked twice.
 */
export class Elevation implements Rights {
  private helper?: Promise<HelperChannel>;

  constructor(readonly mode: ElevationMode) {}

  /** Returns the helper's channel. Throws 'elevation-refused', 'elevation-unavailable' or 'helper-gone'. */
  channel(operation: Operation): Promise<HelperChannel> {
    this.helper ??= startHelper(this.mode, operation);
    return this.helper;
  }

  close(): void {
    this.helper?.then((channel) => channel.close()).catch(logFailure('closing the helper'));
    this.helper = undefined;
  }
}

/** Runs `use` with a privileged helper that starts when it is first needed, and closes that helper afterwards. */
export async function withElevation<Result>(
  mode: ElevationMode,
  use: (elevation: Elevation) => Promise<Result>,
): Promise<Result> {
  const elevation = new Elevation(mode);
  try {
    return await use(elevation);
  } finally {
    elevation.close();
  }
}

/**
 * Sends one request to the privileged helper, starting the helper if need be, and returns the reply. Throws the
 * helper's refusal, or 'elevation-refused', 'elevation-unavailable' or 'helper-gone'.
 */
export async function askHelper(operation: Operation, words: Words, fds: number[] = []): Promise<HelperReply> {
  const ask = async (elevation: Rights): Promise<HelperReply> => (await elevation.channel(operation)).call(words, fds);
  if (operation.elevation) return ask(operation.elevation);
  return withElevation(process.getuid?.() === 0 ? 'script' : 'never', ask);
}

/**
 * Starts a guard: a root process that listens at `socketPath`. The guard attaches one volume for its first client, and
 * from then on can only release that volume, which is why dismounting needs no prompt. Throws as `askHelper` does.
 */
export async function startGuard(id: string, socketPath: string, operation: Operation): Promise<void> {
  rmSync(socketPath, { force: true });
  const listener = listenUnix(socketPath, true);
  try {
    await askHelper(operation, ['guard', id], [listener]);
  } finally {
    closeSync(listener);
  }
}

/** A random tag for the devices and mounts of one volume. */
export const newAttachmentId = (): string => randomBytes(8).toString('hex');
