// Handing a request to the window, which is started if it is not running.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { logFailure, runtimeFolder, windowSocket } from '../../core';
import type { LaunchRequest } from '../shared/launch-request';
import { REQUEST_FLAG } from '../shared/request-flag';
import { prepareSandbox } from './browser-sandbox';
import { givenMountOptions } from './commands/mount';
import { findElectron } from './electron';
import { requireUtf8Settings } from './encoding';
import type { Session } from './session';
import { UsageError } from './usage-error';
import { readKdf, readKeyfiles, readNumber } from './values';

const PASSWORD_TIMEOUT_MS = 60_000;

/** Whether the environment names an X11 or Wayland display. */
export const hasDisplay = (): boolean => Boolean(process.env.DISPLAY || process.env.WAYLAND_DISPLAY);

/** Sends a request to the running window over its socket. Returns false if no window is running. */
export function tellWindow(request: LaunchRequest): Promise<boolean> {
  return new Promise((done) => {
    connect(windowSocket())
      .on('error', () => done(false))
      .on('close', () => done(true))
      .end(JSON.stringify(request))
      .resume();
  });
}

/**
 * Serves the password on a private Unix socket to the first client, so that it never appears in the window's arguments.
 * `taken` resolves when the socket has closed, and `expireSoon` closes it a minute later.
 */
function offerPassword(password: Uint8Array): { path: string; taken: Promise<unknown>; expireSoon(): void } {
  const path = join(runtimeFolder(), `.password-${randomBytes(8).toString('hex')}`);
  const server = createServer((socket) => {
    socket.on('error', logFailure('sending to the window')).end(password);
    server.close();
  }).listen(path);
  const expireSoon = (): void => {
    setTimeout(() => server.close(), PASSWORD_TIMEOUT_MS).unref();
  };
  return { path, taken: once(server, 'close'), expireSoon };
}

async function startWindow(request: LaunchRequest, session: Session): Promise<void> {
  const { operation } = session;
  if (!hasDisplay()) throw new UsageError('noDisplay');
  requireUtf8Settings();
  const { executable, args } = await findElectron();
  prepareSandbox(executable, session);
  // Older versions of Electron try X even where there is none.
  if (!process.env.DISPLAY) args.unshift('--ozone-platform=wayland');
  const env = { ...process.env, ELECTRON_RUN_AS_NODE: undefined };
  const detached = Boolean(request.background || request.action);
  const launcher = detached ? undefined : process.pid;
  const child = spawn(executable, [...args, REQUEST_FLAG + JSON.stringify({ ...request, launcher })], {
    env,
    detached,
    stdio: detached ? 'ignore' : 'inherit',
  });
  if (detached) {
    child.unref();
    return;
  }
  operation.signal?.addEventListener('abort', () => child.kill());
  // The window sends SIGUSR2 when it is closed to the tray, so that this process can end instead of waiting.
  const released = once(process, 'SIGUSR2').then(() => {
    child.unref();
    return [0];
  });
  const [status] = await Promise.race([once(child, 'exit'), released]);
  if (status !== 0 && !operation.signal?.aborted) throw new UsageError('windowFailed');
}

/**
 * Hands `wanted`, with the command line's options, to the window. If none is running it starts one and, unless that is
 * for the background, waits until it is closed. Throws a UsageError if that fails, or for an option that the window
 * does not take.
 */
export async function askWindow(session: Session, wanted: LaunchRequest): Promise<void> {
  const { slot, force, ...options } = givenMountOptions(session);
  const library = session.value('token-lib');
  const textOnly = (
    [
      'token-pin',
      'security-key-pin',
      'no-security-key',
      'no-keyring',
      'protection-password',
      'protection-keyfiles',
    ] as const
  ).find((name) => session.has(name));
  if (textOnly) throw new UsageError('textOnly', { option: `--${textOnly}` });
  const password = session.has('password') ? offerPassword(await session.secret('password', 'password')) : undefined;
  const request: LaunchRequest = {
    ...wanted,
    volume: wanted.volume && (/^ID:/i.test(wanted.volume) ? wanted.volume : resolve(wanted.volume)),
    slot,
    force,
    options,
    keyfiles: session.read('keyfiles', readKeyfiles),
    pim: session.read('pim', readNumber),
    kdf: session.read('hash', readKdf),
    trueCrypt: session.has('truecrypt') || undefined,
    explore: session.has('explore') || undefined,
    protect: session.value('protect-hidden') === 'yes' || undefined,
    tokenLibrary: library && resolve(library),
    passwordSocket: password?.path,
  };
  try {
    if (!(await tellWindow(request))) await startWindow(request, session);
  } finally {
    // The time limit starts only now, since Electron may first have had to be downloaded, or its sandbox set up.
    password?.expireSoon();
  }
  await password?.taken;
}
