import { spawn, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { builtFile } from '../../native/addon/load';
import { logFailure } from '../base/debug-log';
import { CofferError } from '../base/errors';
import { ownNode } from '../os/own-node';
import { CHANNEL, encodeFrame, FrameReader, type Frame, type Reply, type Request } from './protocol';

const LOGOUT_MILLISECONDS = 2000;

/** One token process. It keeps its parent alive only while a request is waiting, and ends with it. */
export class TokenConnection {
  private readonly child: ChildProcess;
  private readonly channel: Socket;
  private waiting?: { resolve(frame: Frame<Reply>): void; reject(error: CofferError): void };
  private failure?: CofferError;

  constructor(private readonly library: string) {
    const { program, env } = ownNode();
    this.child = spawn(program, [builtFile('token.cjs'), library], {
      env: { ...process.env, ...env },
      stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    });
    this.channel = this.child.stdio[CHANNEL] as Socket;
    const reader = new FrameReader<Reply>();
    this.channel.on('data', (chunk) => {
      const frame = reader.push(chunk);
      if (frame) this.waiting?.resolve(frame);
    });
    // A broken pipe means that the process ended, and its exit says why.
    this.channel.on('error', logFailure('writing to the token process'));
    this.child.on('error', (error) => this.fail(error.message));
    this.child.on('exit', (code, signal) => this.fail(signal ?? `exit ${code}`));
    this.child.unref();
    this.channel.unref();
  }

  get ended(): boolean {
    return this.failure !== undefined;
  }

  /** One request at a time. The caller wipes the reply's secret. */
  async request(request: Request, milliseconds: number, secret?: Uint8Array): Promise<Frame<Reply>> {
    if (this.failure) throw this.failure;
    const frame = encodeFrame(request, secret);
    const timer = setTimeout(() => this.fail('ETIMEDOUT'), milliseconds);
    try {
      return await new Promise((resolve, reject) => {
        this.waiting = { resolve, reject };
        this.channel.write(frame);
      });
    } finally {
      clearTimeout(timer);
      frame.fill(0);
      this.waiting = undefined;
    }
  }

  close(): void {
    if (this.waiting) {
      this.end(new CofferError('cancelled'));
      return;
    }
    this.failure ??= new CofferError('cancelled');
    this.channel.end();
    setTimeout(() => this.child.kill('SIGKILL'), LOGOUT_MILLISECONDS).unref();
  }

  private fail(reason: string): void {
    this.end(new CofferError('token-library-failed', { path: this.library, reason }));
  }

  private end(failure: CofferError): void {
    this.failure ??= failure;
    this.child.kill('SIGKILL');
    this.waiting?.reject(this.failure);
  }
}
