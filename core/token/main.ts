// The token process: hosts one PKCS #11 library, so that a library that hangs or crashes takes nothing else with it.
import { Socket } from 'node:net';
import { reasonOf } from '../base/errors';
import { forbidCoreDumps } from '../os/core-dumps';
import { TokenLibrary } from './library';
import { CHANNEL, encodeFrame, FrameReader, type Frame, type Request } from './protocol';

let library: TokenLibrary | undefined;

function answer({ message, secret }: Frame<Request>): Buffer {
  library ??= new TokenLibrary(process.argv[2]);
  switch (message.verb) {
    case 'slots':
      return encodeFrame({ slots: library.slots() });
    case 'names':
      return encodeFrame({ names: library.names(message.slot) });
    case 'read': {
      const contents = library.read(message.slot, message.name);
      const frame = encodeFrame({}, contents);
      contents.fill(0);
      return frame;
    }
    case 'login':
      library.login(message.slot, secret);
      break;
    case 'keypad':
      library.loginAtKeypad(message.slot);
      break;
    case 'create':
      library.create(message.slot, message.name, secret);
      break;
    case 'destroy':
      library.destroy(message.slot, message.name);
  }
  return encodeFrame({});
}

forbidCoreDumps();
const channel = new Socket({ fd: CHANNEL });
const reader = new FrameReader<Request>();

channel.on('data', (chunk) => {
  const request = reader.push(chunk);
  if (!request) return;
  let reply: Buffer;
  try {
    reply = answer(request);
  } catch (error) {
    reply = encodeFrame({ refusal: reasonOf(error) });
  }
  request.secret.fill(0);
  channel.write(reply, () => reply.fill(0));
});

channel.on('close', () => {
  library?.close();
  process.exit();
});
