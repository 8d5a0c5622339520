// The host's end of one of QEMU's character devices.
import { EventEmitter, once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';

/** Appends to the file that COFFER_MACHINE_LOG names, if any, so that a slow test can be followed. */
export function appendToMachineLog(text: string): void {
  if (process.env.COFFER_MACHINE_LOG) appendFileSync(process.env.COFFER_MACHINE_LOG, text);
}

/** Collects what QEMU writes to a serial port or its monitor, and sends text to it. */
export class SerialLine {
  /** All that has arrived. */
  text = '';
  private socket?: Socket;
  private closed = false;
  private readonly changes = new EventEmitter().setMaxListeners(0);

  /** QEMU connects to `path` as it starts. */
  constructor(
    readonly path: string,
    onText?: (text: string) => void,
  ) {
    const server = createServer((socket) => {
      server.close();
      // An error is followed by 'close', which `waitFor` reports.
      this.socket = socket.setEncoding('latin1').on('error', () => {});
      socket.on('data', (text) => {
        this.text += text;
        onText?.(text);
        this.changes.emit('change');
      });
      socket.on('close', () => {
        this.closed = true;
        this.changes.emit('change');
      });
      this.changes.emit('change');
    });
    server.listen(path).unref();
  }

  send(text: string): void {
    this.socket?.write(text);
  }

  /** Waits for the first match at or after the index `from`. Throws if the machine stops or the time runs out first. */
  async waitFor(pattern: RegExp, from: number, seconds: number): Promise<RegExpExecArray> {
    const signal = AbortSignal.timeout(seconds * 1000);
    for (;;) {
      const match = pattern.exec(this.text.slice(from));
      if (match) return match;
      if (this.closed) throw new Error(`The machine stopped before it printed ${pattern}.`);
      if (signal.aborted) throw new Error(`The machine did not print ${pattern} within ${seconds} s.`);
      // This rejects when the time is up, which the next round reports.
      await once(this.changes, 'change', { signal }).catch(() => {});
    }
  }
}
