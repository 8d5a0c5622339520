// The privileged helper's protocol: one packet of NUL-terminated words each way, with descriptors beside them.
import { closeSync } from 'node:fs';
import { connectUnix, receiveMessage, sendMessage, shutdownSocket } from '../../native/addon/system';
import { CofferError, type ErrorCode } from '../base/errors';
import type { HelperReply, Words } from '../base/operation';
import { SerialQueue } from '../base/queue';
import { programMissing, type ProgramName } from './programs';

const MAX_REPLY_BYTES = 32 * 1024;

/** A refusal carries one detail. This gives the detail's name for each code where that name is not `path`. */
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

/**
 * A connection to the privileged helper, or to a guard (the root process that holds one volume's devices and mounts).
 */
export class HelperChannel {
  private readonly queue = new SerialQueue();
  private closed = false;

  /** Takes ownership of `socket`, which `close` closes. */
  constructor(private readonly socket: number) {}

  /** Connects to the guard that listens at `path`. Throws 'helper-gone' if none does. */
  static connect(path: string): HelperChannel {
    try {
      return new HelperChannel(connectUnix(path, true));
    } catch (cause) {
      throw new CofferError('helper-gone', {}, { cause });
    }
  }

  /**
   * Sends one request and returns the reply. The caller still owns `fds`, and also owns the reply's descriptors. Throws
   * the helper's refusal, or 'helper-gone' once the connection has closed.
   */
  call(words: Words, fds: number[] = []): Promise<HelperReply> {
    return this.queue.run(() => this.exchange(words, fds));
  }

  /** Closes the connection. A call that is waiting for its reply throws 'helper-gone'. */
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
