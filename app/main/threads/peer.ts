// Calls between two threads, in both directions.
import type { MessagePort, Worker } from 'node:worker_threads';
import { fromFailure, toFailure, type Failure } from '../../../core/pure';
import { wipeSecrets } from '../../shared/wipe';

type Message = { id: number; name: string; args: unknown[] } | { id: number; value?: unknown; failure?: Failure };

export type Handler = (name: string, args: unknown[]) => unknown;

/** One end of a connection between threads. It wipes the secrets in the calls that it answers, and in its answers. */
export class Peer {
  private lastId = 0;
  private readonly waiting = new Map<number, { resolve(value: unknown): void; reject(error: unknown): void }>();

  constructor(
    private readonly port: MessagePort | Worker,
    private readonly handle: Handler,
  ) {
    port.on('message', (message: Message) => this.receive(message));
  }

  /** Has the other end's handler called, and returns its result. Throws its failure as a CofferError. */
  call<Result>(name: string, ...args: unknown[]): Promise<Result> {
    this.lastId++;
    const id = this.lastId;
    return new Promise((resolve, reject) => {
      this.waiting.set(id, { resolve, reject });
      this.port.postMessage({ id, name, args });
    });
  }

  /** Fails every call that still waits for its answer. */
  failAll(error: unknown): void {
    for (const { reject } of this.waiting.values()) reject(error);
    this.waiting.clear();
  }

  private receive(message: Message): void {
    if ('name' in message) {
      void this.answer(message.id, message.name, message.args);
      return;
    }
    const caller = this.waiting.get(message.id);
    this.waiting.delete(message.id);
    if (message.failure) caller?.reject(fromFailure(message.failure));
    else caller?.resolve(message.value);
  }

  private async answer(id: number, name: string, args: unknown[]): Promise<void> {
    try {
      const value = await this.handle(name, args);
      this.port.postMessage({ id, value });
      // A bare array of bytes is a keyfile or a PIN.
      if (value instanceof Uint8Array) value.fill(0);
      wipeSecrets(value);
    } catch (error) {
      this.port.postMessage({ id, failure: toFailure(error) });
    } finally {
      wipeSecrets(args);
    }
  }
}
