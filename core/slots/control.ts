// The volume server's control socket: one JSON line in, one JSON line out.
import { connect, type Socket } from 'node:net';
import { CofferError, fromFailure, type Failure } from '../base/errors';
import type { Notice } from '../base/operation';
import { slotLabel } from './names';
import { bulletinSocket, controlSocket } from './slot-folder';
import type { CheckResult, MountedVolume } from './state';

export interface ControlCalls {
  status(request: object): MountedVolume;
  flush(request: object): null;
  /** With `recovered`, the caller has had a new helper release what a dead guard held. */
  dismount(request: { force: boolean; recovered?: boolean }): Notice[];
  /** `id` is that of a new guard, to attach the volume again afterwards. */
  check(request: { repair: boolean; id: string }): CheckResult;
}

export type Verb = keyof ControlCalls;
export type ControlReply = { value: unknown } | { failure: Failure };

const MAX_LINE_BYTES = 4 * 1024 * 1024;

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

/** Throws 'volume-lost' if the server is not there, or says nothing for `milliseconds`. */
export async function callServer<Name extends Verb>(
  slot: number,
  verb: Name,
  request: Parameters<ControlCalls[Name]>[0],
  { milliseconds = 0, signal }: { milliseconds?: number; signal?: AbortSignal } = {},
): Promise<ReturnType<ControlCalls[Name]>> {
  const socket = connect({ path: controlSocket(slot), signal });
  socket.setTimeout(milliseconds, () => socket.destroy());
  socket.write(`${JSON.stringify({ verb, request })}\n`);
  let reply: ControlReply;
  try {
    reply = JSON.parse(await readLine(socket)) as ControlReply;
  } catch (cause) {
    signal?.throwIfAborted();
    throw new CofferError('volume-lost', { drive: slotLabel(slot) }, { cause });
  } finally {
    socket.destroy();
  }
  if ('failure' in reply) throw fromFailure(reply.failure);
  return reply.value as ReturnType<ControlCalls[Name]>;
}

/** Resolves to the status line, followed by a second line while writes are held. `answer` then ends those holds. */
function bulletinLines(slot: number, milliseconds: number, answer?: string): Promise<string[]> {
  const socket = connect(bulletinSocket(slot)).setTimeout(milliseconds, () => socket.destroy());
  if (answer) socket.write(answer);
  return new Promise((resolve) => {
    let text = '';
    socket.setEncoding('utf8').on('data', (more: string) => (text += more));
    // A server that is not there gives no lines, which says as much.
    socket.on('error', () => {}).on('close', () => resolve(text.split('\n').slice(0, -1)));
  });
}

/** What the server last said of its volume. It answers this even while it waits for a slow or full host. */
export async function readBulletin(slot: number, milliseconds: number): Promise<MountedVolume | undefined> {
  const [status, holding] = await bulletinLines(slot, milliseconds);
  return status ? { ...(JSON.parse(status) as MountedVolume), hostFull: holding !== undefined } : undefined;
}

/** Makes the server drop the writes that it holds now, and all later ones. It works while its main thread is held. */
export async function endHolds(slot: number, milliseconds: number): Promise<void> {
  await bulletinLines(slot, milliseconds, '!');
}
