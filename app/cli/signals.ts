// A signal cancels the command. If the command has not stopped after a grace period, the process is ended.
import type { Progress } from '../../core';
import { isWaitingForInput } from './terminal';

const GRACE_MILLISECONDS = 3000;
/** In these phases the process is never ended by force. The work stops by itself where that is safe for the volume. */
const WRITING: Progress['phase'][] = [
  'writing',
  'headers',
  'converting',
  'copying',
  'moving',
  'filesystem',
  'flushing',
];

let writing = false;

/** Records whether the command is writing to a volume, in which case a signal does not end it by force. */
export function noteProgress({ phase }: Progress): void {
  writing = WRITING.includes(phase);
}

/**
 * Returns an AbortSignal that SIGINT, SIGTERM and SIGHUP abort. The process ends three seconds later unless it is
 * writing to a volume, and at once if it is waiting for input.
 */
export function cancelOnSignals(): AbortSignal {
  const interrupted = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    // The process ends by the signal itself, since an exit would wait for a thread that is stuck in a read.
    const end = (): void => {
      if (writing) return;
      process.removeAllListeners(name);
      process.kill(process.pid, name);
    };
    process.on(name, () => {
      if (isWaitingForInput()) process.exit(1);
      interrupted.abort();
      setInterval(end, GRACE_MILLISECONDS).unref();
    });
  }
  return interrupted.signal;
}
