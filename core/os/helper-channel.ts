// The privileged helper's protocol: one packet of NUL-terminated words each way, with descriptors beside them.
import { closeSync } from 'node:fs';
import { connectUnix, receiveMessage, sendMessage, shutdownSocket } from '../../native/addon/system';
import { CofferError, type ErrorCode } from '../base/errors';
import type { HelperReply, Words } from '../base/operation';
import { SerialQueue } from '../base/queue';
import { programMissing, type ProgramName } from './programs';

const MAX_REPLY_BYTES = 32 * 1024;

/** The placeholder that a refusal's one detail fills, where it is not `path`. */
const DETAIL_NAMES: Partial<Record<ErrorCode, string>> = {
  'backend-unavailable': 'backend',
  'filesystem-unsupported': 'filesystem',
  'fuse-unavailable': 'reason',
  'helper-failed': 'reason',
  'mount-failed': 'reason',
  'option-refused': 'option',
};

/** Turns the code and the detail of the helper's refusal into an error. */
export function refusalError(code: string, detail: string): CofferError {
  if (code === 'program-missing') return programMissing(detail as ProgramName);
  return new CofferError(code as ErrorCode, { [DETAIL_NAMES[code as ErrorCode] ?? 'path']: detail.trim() });
}

/** A connection to the privileged helper or a guard. Calls throw its refusal, or 'helper-gone' once it has closed. */
export class HelperChannel {
  private readonly queue = new SerialQueue();
  private closed = false;

  /** Owns `socket`. */
  constructor(private readonly socket: number) {}

  static connect(path: string): HelperChannel {
    try {
      return new HelperChannel(connectUnix(path, true));
    } catch (cause) {
      throw new CofferError('helper-gone', {}, { cause });
    }
  }

  /** The caller keeps `fds`, and owns those of the reply. */
  call(words: Words, fds: number[] = []): Promise<HelperReply> {
    return this.queue.run(() => this.exchange(words, fds));
  }

  /** Also ends a call that is waiting. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    shutdownSocket(this.socket);
    closeSync(this.socket);
  }

  private async exchange(words: Words, fds: number[]): Promise<HelperReply> {
    if (this.closed) throw new CofferError('helper-gone');
    const bytes = Buffer.alloc(MAX_REPLY_BYTES);
    let received;
    try {
      sendMessage(this.socket, Buffer.from(words.map((word) => `${word}\0`).join('')), fds);
      received = await receiveMessage(this.socket, bytes);
    } catch (cause) {
      throw new CofferError('helper-gone', {}, { cause });
    }
    if (received.length === 0) throw new CofferError('helper-gone');
    const [outcome, ...rest] = bytes.toString('utf8', 0, received.length - 1).split('\0');
    if (outcome !== 'ok') throw refusalError(outcome, rest[0] ?? '');
    return { words: rest, fds: received.fds };
  }
}
