// Questions and progress go to stderr, so that stdout holds only results, unless a dialect wants otherwise.
import { isatty } from 'node:tty';
import { CofferError, secretBytes } from '../../core';

const MAX_LINE_BYTES = 4096;
const TYPE_AHEAD_MILLISECONDS = 20;
const INTERRUPT = 3;
const END_OF_INPUT = 4;
const BACKSPACE = 8;
const LINE_FEED = 10;
const RETURN = 13;
const ERASE_LINE = 21;
const DELETE = 127;

let pending: Buffer = Buffer.alloc(0);
let statusShown = false;
let waiting = false;
let endedInReturn = false;
let messageStream: 'stdout' | 'stderr' = 'stderr';

/** Chooses the stream that `printMessage` writes to. */
export function setMessageStream(stream: typeof messageStream): void {
  messageStream = stream;
}

/** Whether `readLine` is waiting for a line. */
export const isWaitingForInput = (): boolean => waiting;

/** How the line ended that `readLine` has read last. */
export const lastLineEnd = (): 'lf' | 'crlf' => (endedInReturn ? 'crlf' : 'lf');

/** Whether standard input is a terminal. */
export const isTerminal = (): boolean => isatty(0);

/** Writes to the stream. It is no failure if the reader has gone, as after `| head`. */
function write(name: 'stdout' | 'stderr', text: string): void {
  if (process[name].listenerCount('error') === 0) {
    process[name].on('error', (error: NodeJS.ErrnoException) => {
      if (name === 'stderr' || error.code === 'EPIPE') return;
      process.exitCode = 1;
      printDiagnostic(`Error: ${error.message}`);
    });
  }
  process[name].write(text);
}

/**
 * Shows a line on stderr that the next output replaces; an empty one clears it. Does nothing unless stderr is a
 * terminal, or while a question waits for its answer.
 */
export function showStatus(line: string): void {
  if (!isatty(2) || (line && waiting) || (!line && !statusShown)) return;
  write('stderr', `\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
  statusShown = line !== '';
}

/** Replaces control characters with "?", so that a path or a label cannot move the cursor or retitle the terminal. */
const withoutControlCharacters = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, '?');

/** Prints a line of results on stdout. */
export function print(line: string): void {
  showStatus('');
  write('stdout', `${isatty(1) ? withoutControlCharacters(line) : line}\n`);
}

/** Prints an error or a warning on stderr. */
export function printDiagnostic(line: string): void {
  showStatus('');
  write('stderr', `${withoutControlCharacters(line)}\n`);
}

/** Prints a question or a message on the stream that `setMessageStream` chose, which is stderr by default. */
export function printMessage(line: string, end = '\n'): void {
  showStatus('');
  write(messageStream, withoutControlCharacters(line) + end);
}

/** Resolves with the next input, or with undefined at its end or when `signal` is aborted. */
function nextChunk(signal?: AbortSignal): Promise<Buffer | undefined> {
  const { stdin } = process;
  if (stdin.readableEnded || signal?.aborted) return Promise.resolve(undefined);
  return new Promise((resolve) => {
    const finish = (chunk?: Buffer): void => {
      stdin.off('data', finish).off('end', finish).off('close', ended).off('error', ended).pause();
      signal?.removeEventListener('abort', ended);
      resolve(chunk);
    };
    const ended = (): void => finish();
    signal?.addEventListener('abort', ended);
    stdin.on('data', finish).on('end', finish).on('close', ended).on('error', ended).resume();
  });
}

/** Whether the answer to a question that has not been asked yet is waiting. It is kept for that question. */
export async function hasTypeAhead(): Promise<boolean> {
  if (pending.length === 0) pending = (await nextChunk(AbortSignal.timeout(TYPE_AHEAD_MILLISECONDS))) ?? pending;
  return pending.length > 0 || process.stdin.readableEnded;
}

async function nextByte(signal?: AbortSignal): Promise<number | undefined> {
  if (pending.length === 0) pending = (await nextChunk(signal)) ?? pending;
  if (pending.length === 0) signal?.throwIfAborted();
  const byte = pending.at(0);
  pending = pending.fill(0, 0, Math.min(1, pending.length)).subarray(1);
  return byte;
}

/** Where the last UTF-8 character of the first `length` bytes begins. Its other bytes start with the bits 10. */
function startOfLastCharacter(line: Buffer, length: number): number {
  let start = Math.max(length - 1, 0);
  while (start > 0 && line[start] >> 6 === 0b10) start--;
  return start;
}

/**
 * Prints `prompt` and reads one line as bytes, without its line end. The caller wipes it. With `masked`, a terminal
 * does not echo it. Throws 'cancelled' at Ctrl+C, and at the end of input unless the line `mayBeAbsent`. Throws the
 * reason of `withdrawn` if that is aborted before the first key. A line that has been begun is read to its end, or the
 * rest of it would reach the shell.
 */
export async function readLine(
  prompt: string,
  masked: boolean,
  { withdrawn, mayBeAbsent }: { withdrawn?: AbortSignal; mayBeAbsent?: boolean } = {},
): Promise<Buffer> {
  const raw = masked && isTerminal();
  const line = secretBytes(MAX_LINE_BYTES);
  let length = 0;
  waiting = true;
  if (raw) process.stdin.setRawMode(true);
  if (prompt) printMessage(`${prompt} `, '');
  try {
    for (
      let byte = await nextByte(withdrawn);
      byte !== LINE_FEED && !(raw && byte === RETURN);
      byte = await nextByte()
    ) {
      const ended = byte === undefined || (raw && byte === END_OF_INPUT);
      if ((ended && length === 0 && !mayBeAbsent) || (raw && byte === INTERRUPT)) throw new CofferError('cancelled');
      if (ended || length === MAX_LINE_BYTES) break;
      if (raw && byte === ERASE_LINE) {
        length = 0;
      } else if (raw && (byte === DELETE || byte === BACKSPACE)) {
        length = startOfLastCharacter(line, length);
      } else {
        line[length] = byte!;
        length++;
      }
    }
    endedInReturn = line[length - 1] === RETURN;
    if (endedInReturn) length--;
    return line.fill(0, length).subarray(0, length);
  } catch (error) {
    line.fill(0);
    throw error;
  } finally {
    waiting = false;
    if (raw) process.stdin.setRawMode(false);
    if (prompt && (raw || !isTerminal())) printMessage('');
  }
}
