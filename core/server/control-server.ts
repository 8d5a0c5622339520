// The server's side of the control socket. Each connection carries one line of JSON as a request, and one as a reply.
import { createServer, type Socket } from 'node:net';
import { debugLog } from '../base/debug-log';
import { toFailure } from '../base/errors';
import { readLine, type ControlCalls, type ControlReply, type Verb } from '../slots/control';
import { CONTROL_REQUEST } from '../slots/messages';

export type ControlHandlers = {
  [Name in Verb]: (request: Parameters<ControlCalls[Name]>[0]) => Promise<ReturnType<ControlCalls[Name]>>;
};

async function replyTo(line: string, handlers: Partial<ControlHandlers>): Promise<ControlReply> {
  try {
    const { verb, request } = CONTROL_REQUEST.parse(JSON.parse(line));
    if (!Object.hasOwn(handlers, verb)) throw new Error(`unknown request ${verb}`);
    return { value: await handlers[verb as Verb]!(request as never) };
  } catch (error) {
    return { failure: toFailure(error) };
  }
}

/**
 * Returns a function that answers on a listening socket with the given handlers. `onIdle` runs each time that every
 * request, on all of those sockets, has had its answer.
 */
export function controlService(onIdle: () => void): (fd: number, handlers: Partial<ControlHandlers>) => void {
  let answering = 0;
  const serve = async (socket: Socket, handlers: Partial<ControlHandlers>): Promise<void> => {
    const line = await readLine(socket);
    answering++;
    const reply = await replyTo(line, handlers);
    await new Promise((resolve) => socket.write(`${JSON.stringify(reply)}\n`, resolve));
    socket.end();
    answering--;
    if (answering === 0) onIdle();
  };
  return (fd, handlers) => {
    createServer((socket) => {
      serve(socket, handlers).catch((error: unknown) => {
        debugLog('answering on the control socket', error);
        socket.destroy();
      });
    }).listen({ fd });
  };
}
