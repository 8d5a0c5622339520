// The messages that Coffer exchanges with a filesystem program. native/files/wire.h describes them.
import type { Readable } from 'node:stream';

const LENGTH_BYTES = 4;
const NUMBER_BYTES = 8;

export type Field = number | Buffer;

/** Encodes one message, with its length. */
export function encodeMessage(fields: Field[]): Buffer {
  const length = fields.reduce<number>(
    (sum, field) => sum + NUMBER_BYTES + (typeof field === 'number' ? 0 : field.length),
    0,
  );
  const message = Buffer.allocUnsafe(LENGTH_BYTES + length);
  let at = message.writeUInt32LE(length);
  for (const field of fields) {
    at = message.writeDoubleLE(typeof field === 'number' ? field : field.length, at);
    if (typeof field !== 'number') at += field.copy(message, at);
  }
  return message;
}

/** A message that has arrived. Its methods take the next field. */
export class Incoming {
  private at = 0;

  constructor(private readonly fields: Buffer) {}

  get hasMore(): boolean {
    return this.at < this.fields.length;
  }

  number(): number {
    const value = this.fields.readDoubleLE(this.at);
    this.at += NUMBER_BYTES;
    return value;
  }

  bytes(): Buffer {
    const length = this.number();
    this.at += length;
    return this.fields.subarray(this.at - length, this.at);
  }
}

/** Calls `handle` with each message that arrives on `stream`. */
export function onMessages(stream: Readable, handle: (message: Incoming) => void): void {
  let chunks: Buffer[] = [];
  let received = 0;
  let needed = LENGTH_BYTES;
  stream.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    received += chunk.length;
    if (received < needed) return;
    const bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks);
    let at = 0;
    for (;;) {
      const left = bytes.length - at;
      needed = left < LENGTH_BYTES ? LENGTH_BYTES : LENGTH_BYTES + bytes.readUInt32LE(at);
      if (left < needed) break;
      handle(new Incoming(bytes.subarray(at + LENGTH_BYTES, at + needed)));
      at += needed;
    }
    received = bytes.length - at;
    chunks = received > 0 ? [bytes.subarray(at)] : [];
  });
}
