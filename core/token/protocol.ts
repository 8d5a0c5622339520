// What Coffer and the process that hosts a token library say to each other, over descriptor 3.
import { secretBytes } from '../base/secret';

export const CHANNEL = 3;
/** Only this much of any keyfile is used. */
export const MAX_TOKEN_KEYFILE_BYTES = 1024 * 1024;
const LENGTHS_BYTES = 8;

export interface TokenSlotStatus {
  slot: number;
  label: string;
  needsLogin: boolean;
  /** The PIN is typed on the reader's own keypad. */
  hasKeypad: boolean;
}

/** The PIN of `login` and the contents of `create` and `read` travel as the frame's secret. */
export type Request =
  | { verb: 'slots' }
  | { verb: 'login' | 'keypad' | 'names'; slot: number }
  | { verb: 'read' | 'create' | 'destroy'; slot: number; name: string };

/** `refusal` is the library's CKR_ code, or one of the two below. */
export interface Reply {
  slots?: TokenSlotStatus[];
  names?: string[];
  refusal?: string;
}

export const NO_SUCH_KEYFILE = 'NO_SUCH_KEYFILE';
export const KEYFILE_EXISTS = 'KEYFILE_EXISTS';

export interface Frame<Message> {
  message: Message;
  secret: Buffer;
}

/** Builds a frame: two lengths, the message as JSON, and then the secret as raw bytes. The caller wipes it. */
export function encodeFrame(message: Request | Reply, secret: Uint8Array = new Uint8Array()): Buffer {
  const json = Buffer.from(JSON.stringify(message));
  const frame = secretBytes(LENGTHS_BYTES + json.length + secret.length);
  frame.writeUInt32BE(json.length, 0);
  frame.writeUInt32BE(secret.length, 4);
  frame.set(json, LENGTHS_BYTES);
  frame.set(secret, LENGTHS_BYTES + json.length);
  return frame;
}

/** Collects chunks, and wipes them. One frame is in flight at a time, so none starts in the middle of a chunk. */
export class FrameReader<Message> {
  private pending = secretBytes(0);

  push(chunk: Buffer): Frame<Message> | undefined {
    const bytes = secretBytes(this.pending.length + chunk.length);
    bytes.set(this.pending);
    bytes.set(chunk, this.pending.length);
    this.pending.fill(0);
    chunk.fill(0);
    this.pending = bytes;
    if (bytes.length < LENGTHS_BYTES) return undefined;
    const secretStart = LENGTHS_BYTES + bytes.readUInt32BE(0);
    if (bytes.length < secretStart + bytes.readUInt32BE(4)) return undefined;
    this.pending = secretBytes(0);
    const message = JSON.parse(bytes.toString('utf8', LENGTHS_BYTES, secretStart));
    return { message, secret: bytes.subarray(secretStart) };
  }
}
