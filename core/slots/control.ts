// The client side of a volume server's sockets. The server is the process that serves one mounted volume. Its control
// socket takes one line of JSON and answers with one. Its status socket answers even while the server is blocked.
import { connect, type Socket } from 'node:net';
import { logFailure } from '../base/debug-log';
import { CofferError, fromFailure, type Failure } from '../base/errors';
import type { Notice } from '../base/operation';
import { CONTROL_REPLY, CONTROL_VALUES, VOLUME_STATUS } from './messages';
import { slotLabel } from './names';
import { statusSocket, controlSocket } from './slot-folder';
import type { CheckResult, MountedVolume } from './state';

export interface ControlCalls {
  status(request: object): MountedVolume;
  flush(request: object): null;
  /**
   * `recovered` says that the volume's guard (its root process) died, and that a new helper has released what it held.
   */
  dismount(request: { force: boolean; recovered?: boolean }): Notice[];
  /** `id` is that of a new guard, to attach the volume again afterwards. */
  check(request: { repair: boolean; id: string }): CheckResult;
}

export type Verb = keyof ControlCalls;
export type ControlReply = { value: unknown } | { failure: Failure };

const MAX_LINE_BYTES = 4 * 1024 * 1024;

/** Resolves to the first line from `socket`. Rejects if the socket fails or closes first, or the line is too long. */
export function readLine(socket: Socket): Promise<string> {
  return new Promise((resolve, reject) => {
    let text = '';
    socket.setEncoding('utf8').on('data', (more: string) => {
      text += more;
      if (more.includes('\n')) resolve(text.slice(0, text.indexOf('\n')));
      else if (text.length > MAX_LINE_BYTES) socket.destroy();
    });
    socket.on('error', reject).on('close', () => reject(new Error('closed')));
  });
}

/**
 * Sends one request to a slot's server and returns its reply. Throws the server's error, or 'volume-lost' if the server
 * is not there or says nothing for `milliseconds`.
 */
export async function callServer<Name extends Verb>(
  slot: number,
  verb: Name,
  request: Parameters<ControlCalls[Name]>[0],
  { milliseconds = 0, signal }: { milliseconds?: number; signal?: AbortSignal } = {},
): Promise<ReturnType<ControlCalls[Name]>> {
  // Node leaves a listener on the signal for each socket, and warns at the eleventh. So each gets a signal of its own.
  const socket = connect({ path: controlSocket(slot), signal: signal && AbortSignal.any([signal]) });
  socket.setTimeout(milliseconds, () => socket.destroy());
  socket.write(`${JSON.stringify({ verb, request })}\n`);
  let reply: ControlReply;
  try {
    reply = CONTROL_REPLY.parse(JSON.parse(await readLine(socket)));
  } catch (cause) {
    signal?.throwIfAborted();
    throw new CofferError('volume-lost', { drive: slotLabel(slot) }, { cause });
  } finally {
    socket.destroy();
  }
  if ('failure' in reply) throw fromFailure(reply.failure);
  return CONTROL_VALUES[verb].parse(reply.value) as ReturnType<ControlCalls[Name]>;
}

/**
 * Reads the status socket. It gives the status line, and a second line while writes are waiting for room on the host.
 * Sending `answer` makes the server drop those writes.
 */
function readStatusLines(slot: number, milliseconds: number, answer?: string): Promise<string[]> {
  const socket = connect(statusSocket(slot)).setTimeout(milliseconds, () => socket.destroy());
  if (answer) socket.write(answer);
  return new Promise((resolve) => {
    let text = '';
    socket.setEncoding('utf8').on('data', (more: string) => {
      text += more;
    });
    // If the server is not there, the socket closes and there are no lines.
    socket
      .on('error', logFailure('reading the cached status'))
      .on('close', () => resolve(text.split('\n').slice(0, -1)));
  });
}

/**
 * Returns the status that the server last published, or undefined if there is no answer. This works even while the
 * server waits for a slow or full host.
 */
export async function readCachedStatus(slot: number, milliseconds: number): Promise<MountedVolume | undefined> {
  const [status, holding] = await readStatusLines(slot, milliseconds);
  return status ? { ...VOLUME_STATUS.parse(JSON.parse(status)), hostFull: holding !== undefined } : undefined;
}

/**
 * Makes the server drop the writes that are waiting for room on the host, and all later ones. This works even while the
 * server's main thread is blocked.
 */
export async function endHolds(slot: number, milliseconds: number): Promise<void> {
  await readStatusLines(slot, milliseconds, '!');
}
