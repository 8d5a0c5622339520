// A running filesystem program: sending it requests, and serving it the decrypted disk.
import { spawn, type ChildProcess } from 'node:child_process';
import { constants } from 'node:os';
import type { Duplex } from 'node:stream';
import { getSystemErrorName } from 'node:util';
import { builtFile } from '../../../native/addon/load';
import { CofferError } from '../../base/errors';
import type { BlockDevice } from '../../filesystem/block-device';
import { systemError } from '../entries';
import { encodeMessage, onMessages, type Field, type Incoming } from './wire';

export type FilesProgram = 'coffer-ext' | 'coffer-ntfs';

/** In the order of `Request` in native/files/serve.cc. */
const REQUESTS = [
  'open',
  'list',
  'read',
  'readLink',
  'space',
  'locate',
  'create',
  'append',
  'extend',
  'setAttributes',
  'link',
  'move',
  'remove',
  'close',
] as const;

const DEVICE_READ = 0;

interface Waiting {
  resolve(answer: Incoming): void;
  reject(error: unknown): void;
}

/** Requests may be sent without waiting for earlier answers, which makes many small files several times quicker. */
export class Connection implements AsyncDisposable {
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  private readonly waiting: Waiting[] = [];
  private unsent: Buffer[] = [];
  /** Why no more requests can succeed: the program has ended, or a write to the disk has failed. */
  private failure?: unknown;

  constructor(
    program: FilesProgram,
    private readonly device: BlockDevice,
    private readonly signal?: AbortSignal,
  ) {
    const stdio = ['pipe', 'pipe', 'pipe', 'pipe'] as const;
    // A detached program does not get the terminal's Ctrl+C. It ends when its input does, or with `signal`.
    this.child = spawn(builtFile('native', program), { cwd: '/', env: {}, stdio: [...stdio], detached: true, signal });
    const disk = this.child.stdio[3] as Duplex;
    let output = '';
    const addToOutput = (text: unknown): void => {
      output = `${output}${String(text)}`.slice(-2000);
    };
    this.child.stderr!.on('data', addToOutput);
    for (const source of [this.child, this.child.stdin!, disk]) source.on('error', addToOutput);
    onMessages(this.child.stdout!, (answer) => this.settle(answer));
    onMessages(disk, (request) => this.serveDisk(request, disk));
    this.ended = new Promise((resolve) => {
      this.child.on('close', () => {
        this.fail(signal?.reason ?? new CofferError('program-failed', { program, output }));
        resolve();
      });
    });
  }

  /** Resolves with the answer's fields. Rejects with the program's errno, the disk's error or 'program-failed'. */
  call(request: (typeof REQUESTS)[number], ...fields: Field[]): Promise<Incoming> {
    if (this.failure) return Promise.reject(this.failure);
    if (this.unsent.length === 0) process.nextTick(() => this.send());
    this.unsent.push(encodeMessage([REQUESTS.indexOf(request), ...fields]));
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }

  /** Ends the program, and loses what it has not written. Once this is called, the device is no longer touched. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.fail(this.signal?.reason ?? systemError('EBADF'));
    this.child.kill('SIGKILL');
    await this.ended;
  }

  private send(): void {
    this.child.stdin!.write(this.unsent.length === 1 ? this.unsent[0] : Buffer.concat(this.unsent));
    this.unsent = [];
  }

  private settle(answer: Incoming): void {
    const waiting = this.waiting.shift();
    const errno = answer.number();
    if (errno === 0) waiting?.resolve(answer);
    else waiting?.reject(systemError(getSystemErrorName(-errno), answer.bytes().toString()));
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    for (const { reject } of this.waiting.splice(0)) reject(this.failure);
  }

  private serveDisk(request: Incoming, disk: Duplex): void {
    if (this.failure) return;
    const isRead = request.number() === DEVICE_READ;
    const offset = request.number();
    try {
      if (isRead) {
        const bytes = Buffer.allocUnsafe(request.number());
        this.device.read(bytes, offset);
        disk.write(encodeMessage([0, bytes]));
      } else {
        this.device.write(request.bytes(), offset);
      }
    } catch (error) {
      // A bad sector costs only what lies in it. After a lost write, nothing that the program says can be trusted.
      if (isRead) disk.write(encodeMessage([constants.errno.EIO]));
      else this.fail(error);
    }
  }
}
