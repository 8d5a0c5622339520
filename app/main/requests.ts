// Carries out what a launch asks for, whether it started this process or found it running.
import { connect } from 'node:net';
import { MAX_PASSWORD_BYTES, secretBytes, toFailure } from '../../core';
import { launchRequestSchema, REQUEST_FLAG, type LaunchRequest } from '../launch-request';
import { runAction } from './actions';
import { postToWindow } from './inbox';
import { ensureMainWindow, showMainWindow } from './main-window';
import { wipeCache } from './passwords';
import { reloadSettings, updatePreferences } from './settings';

const SOCKET_PATIENCE_MS = 10_000;

export const requestTextIn = (argv: string[]): string =>
  argv.find((argument) => argument.startsWith(REQUEST_FLAG))?.slice(REQUEST_FLAG.length) ?? '{}';

/** A request that makes no sense opens the window with a complaint. */
export function parseRequest(text: string): LaunchRequest {
  try {
    return launchRequestSchema.parse(JSON.parse(text));
  } catch {
    postToWindow({ failure: toFailure('The request from the command line is malformed.') });
    return {};
  }
}

export const wantsWindow = ({ background, action }: LaunchRequest): boolean => !background && !action;

/** Reads one byte past the limit, so that core can refuse a password that is too long. */
function readPassword(path: string): Promise<Uint8Array> {
  const password = secretBytes(MAX_PASSWORD_BYTES + 1);
  let length = 0;
  return new Promise((resolve, reject) => {
    const socket = connect(path).setTimeout(SOCKET_PATIENCE_MS, () => socket.destroy(new Error('No password arrived.')));
    socket.on('data', (chunk: Buffer) => {
      length += chunk.copy(password, length);
      chunk.fill(0);
    });
    socket.on('end', () => resolve(password.subarray(0, length))).on('error', reject);
  });
}

export async function carryOut(request: LaunchRequest): Promise<void> {
  try {
    if (request.history !== undefined) updatePreferences({ saveHistory: request.history });
    if (request.wipeCache) wipeCache();
    const password = request.passwordSocket ? await readPassword(request.passwordSocket) : undefined;
    if (request.action) await runAction(request.action);
    postToWindow({ request, password });
  } catch (error) {
    postToWindow({ failure: toFailure(error) });
  }
}

export function onSecondLaunch(text: string): void {
  const request = parseRequest(text);
  reloadSettings();
  if (wantsWindow(request)) showMainWindow();
  else ensureMainWindow();
  void carryOut(request);
}
