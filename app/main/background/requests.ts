// Carries out what a launch asks for, whether it started this process or found it running.
import { app } from 'electron';
import { existsSync, rmSync } from 'node:fs';
import { connect, createServer, type Server } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { logFailure, MAX_PASSWORD_BYTES, secretBytes, toFailure, windowSocket } from '../../../core';
import { launchRequestSchema, type LaunchRequest } from '../../shared/launch-request';
import { REQUEST_FLAG } from '../../shared/request-flag';
import { watchRuntimeFolder } from '../desktop/runtime-watch';
import { postToWindow } from '../state/inbox';
import { reloadSettings, updatePreferences } from '../state/settings';
import { wipeAllPasswords } from '../volumes/passwords';
import { runAction } from './actions';
import { showMainWindow } from './main-window';

const SOCKET_TIMEOUT_MS = 10_000;

/** The JSON text of the launch request among these arguments, or '{}' if there is none. */
export const requestTextIn = (argv: string[]): string =>
  argv.find((argument) => argument.startsWith(REQUEST_FLAG))?.slice(REQUEST_FLAG.length) ?? '{}';

/** Parses and validates a launch request. A malformed one is reported in the window, and counts as empty. */
export function parseRequest(text: string): LaunchRequest {
  try {
    return launchRequestSchema.parse(JSON.parse(text));
  } catch {
    postToWindow({ failure: toFailure('The request from the command line is malformed.') });
    return {};
  }
}

/** Whether the request should show the main window. */
export const wantsWindow = ({ background, action }: LaunchRequest): boolean => !background && !action;

const needsPage = ({ volume, slot, autoMount, dismount, encryptFolder }: LaunchRequest): boolean =>
  Boolean(volume || slot || autoMount?.length || dismount || encryptFolder);

/** Reads one byte past the limit, so that core can refuse a password that is too long. */
function readPassword(path: string): Promise<Uint8Array> {
  const password = secretBytes(MAX_PASSWORD_BYTES + 1);
  let length = 0;
  return new Promise((resolve, reject) => {
    const socket = connect(path).setTimeout(SOCKET_TIMEOUT_MS, () => socket.destroy(new Error('No password arrived.')));
    socket.on('data', (chunk: Buffer) => {
      length += chunk.copy(password, length);
      chunk.fill(0);
    });
    socket.on('end', () => resolve(password.subarray(0, length))).on('error', reject);
  });
}

/**
 * Does the parts of a request that need no prompt, and posts the rest to the main window. A failure is shown there, not
 * thrown.
 */
export async function handleLaunchRequest(request: LaunchRequest): Promise<void> {
  try {
    if (request.history !== undefined) updatePreferences({ saveHistory: request.history });
    if (request.tokenLibrary) updatePreferences({ tokenLibrary: request.tokenLibrary });
    if (request.wipeCache) wipeAllPasswords();
    const password = request.passwordSocket ? await readPassword(request.passwordSocket) : undefined;
    if (request.action) await runAction(request.action);
    if (needsPage(request)) postToWindow({ request, password });
    else password?.fill(0);
  } catch (error) {
    postToWindow({ failure: toFailure(error) });
  }
}

/** Handles the request, as JSON text, of a launch that found Coffer running. */
export function onSecondLaunch(text: string): void {
  const request = parseRequest(text);
  reloadSettings();
  if (wantsWindow(request)) showMainWindow();
  void handleLaunchRequest(request);
}

function listenAt(path: string): Server {
  return createServer((socket) => {
    void readText(socket).then(onSecondLaunch, logFailure('reading a launch request'));
  })
    .on('error', (error) => postToWindow({ failure: toFailure(error) }))
    .listen(path);
}

/**
 * Takes launch requests on a Unix socket in the runtime folder, which is much quicker for the command line than
 * starting a second Electron.
 */
export function listenForRequests(): void {
  let path = windowSocket();
  rmSync(path, { force: true });
  let server = listenAt(path);
  app.on('quit', () => rmSync(path, { force: true }));
  try {
    watchRuntimeFolder(() => {
      path = windowSocket();
      if (existsSync(path)) return;
      server.close();
      server = listenAt(path);
    });
  } catch {
    // The list of volumes needs the same watch, and reports its failure.
  }
}
