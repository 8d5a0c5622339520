import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename } from 'node:path';
import { CofferError, withFileErrors, type ErrorCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { SerialQueue } from '../base/queue';
import { secretBytes, withSecret } from '../base/secret';
import { parseTokenPath, tokenPath } from '../format/token-paths';
import { keyfileRules, writeNewFile } from '../os/new-file';
import { TokenConnection } from './connection';
import { KEYFILE_EXISTS, MAX_TOKEN_KEYFILE_BYTES, NO_SUCH_KEYFILE } from './protocol';
import type { Frame, Reply, Request, TokenSlotStatus } from './protocol';

export interface TokenKeyfile {
  /** token://slot/N/file/NAME */
  path: string;
  slot: number;
  token: string;
  name: string;
}

export interface TokenInfo {
  slot: number;
  label: string;
}

/** Gives the PIN as UTF-8, which the session wipes, or undefined to cancel. */
export type AskPin = (token: TokenInfo) => Promise<Uint8Array | undefined>;

const MAX_NAME_BYTES = 255;
const KEYPAD_MILLISECONDS = 120_000;

const REFUSALS: Record<string, ErrorCode> = {
  CKR_PIN_INCORRECT: 'token-pin-wrong',
  CKR_PIN_INVALID: 'token-pin-wrong',
  CKR_PIN_LEN_RANGE: 'token-pin-wrong',
  CKR_PIN_LOCKED: 'token-pin-locked',
  CKR_TOKEN_NOT_PRESENT: 'token-not-found',
  CKR_DEVICE_REMOVED: 'token-not-found',
  CKR_FUNCTION_CANCELED: 'cancelled',
  CKR_DEVICE_MEMORY: 'token-refused',
  CKR_DATA_LEN_RANGE: 'token-refused',
  CKR_SESSION_READ_ONLY: 'token-refused',
  CKR_TOKEN_WRITE_PROTECTED: 'token-refused',
  [NO_SUCH_KEYFILE]: 'token-keyfile-not-found',
  [KEYFILE_EXISTS]: 'token-keyfile-exists',
};

async function readForImport(path: string): Promise<Buffer> {
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const status = await file.stat();
    if (!status.isFile()) throw new CofferError(status.isDirectory() ? 'is-directory' : 'not-a-file', { path });
    if (status.size === 0) throw new CofferError('keyfile-empty', { path });
    if (status.size > MAX_TOKEN_KEYFILE_BYTES) {
      throw new CofferError('token-keyfile-too-large', { path, limit: MAX_TOKEN_KEYFILE_BYTES });
    }
    const contents = secretBytes(status.size);
    return contents.subarray(0, (await file.read(contents)).bytesRead);
  } finally {
    await file.close();
  }
}

/**
 * Keyfiles on the tokens of one PKCS #11 library. A token stays logged in until `close`, after which the session can
 * be used again. A wrong PIN is an error and is never tried twice, since tokens lock themselves.
 */
export class TokenSession {
  private connection?: TokenConnection;
  private readonly queue = new SerialQueue();

  /** `timeoutMilliseconds` is how many milliseconds the library has for each call. */
  constructor(
    readonly library: string,
    private readonly askPin: AskPin,
    private readonly timeoutMilliseconds = 30_000,
  ) {}

  /** Needs no PIN. */
  tokens(): Promise<TokenInfo[]> {
    return this.queue.run(async () => (await this.slots()).map(({ slot, label }) => ({ slot, label })));
  }

  /** Leaves out a token whose PIN prompt is cancelled, unless every one is. */
  list(): Promise<TokenKeyfile[]> {
    return this.queue.run(async () => {
      const tokens = await this.slots();
      if (tokens.length === 0) throw new CofferError('token-not-found');
      const lists: TokenKeyfile[][] = [];
      for (const token of tokens) {
        if (!(await this.login(token))) continue;
        const { slot, label } = token;
        const { names = [] } = (await this.call({ verb: 'names', slot }, token)).message;
        lists.push(names.sort().map((name) => ({ path: tokenPath(slot, name), slot, token: label, name })));
      }
      if (lists.length === 0) throw new CofferError('cancelled');
      return lists.flat();
    });
  }

  /** For Operation.readTokenKeyfile. The caller wipes the result. */
  readonly read = async (path: string): Promise<Uint8Array> =>
    (await this.onKeyfile({ verb: 'read', ...parseTokenPath(path) })).secret;

  /** Copies a file to a token, and returns its token:// path. */
  async import(slot: number, file: string, name: string = basename(file)): Promise<string> {
    if (!name || Buffer.byteLength(name) > MAX_NAME_BYTES) {
      throw new CofferError('token-name-invalid', { limit: MAX_NAME_BYTES });
    }
    const contents = await withFileErrors(file, () => readForImport(file));
    await withSecret(contents, () => this.onKeyfile({ verb: 'create', slot, name }, contents));
    return tokenPath(slot, name);
  }

  async export(path: string, file: string, { overwrite = false } = {}, operation: Operation = {}): Promise<void> {
    await withSecret(await this.read(path), (contents) =>
      writeNewFile(file, keyfileRules(overwrite), operation, contents),
    );
  }

  async delete(path: string): Promise<void> {
    await this.onKeyfile({ verb: 'destroy', ...parseTokenPath(path) });
  }

  /** Logs out of every token, and cancels a call that is waiting on the library. */
  close(): void {
    this.connection?.close();
    this.connection = undefined;
  }

  private onKeyfile(request: Request & { slot: number; name: string }, secret?: Uint8Array): Promise<Frame<Reply>> {
    return this.queue.run(async () => {
      const token = (await this.slots()).find(({ slot }) => slot === request.slot);
      if (!token) throw new CofferError('token-not-found');
      if (!(await this.login(token))) throw new CofferError('cancelled');
      return this.call(request, token, secret);
    });
  }

  private async slots(): Promise<TokenSlotStatus[]> {
    return (await this.call({ verb: 'slots' })).message.slots ?? [];
  }

  private async login(token: TokenSlotStatus): Promise<boolean> {
    if (!token.needsLogin) return true;
    const { slot, label } = token;
    if (token.hasKeypad) {
      await this.call({ verb: 'keypad', slot }, token);
      return true;
    }
    const pin = await this.askPin({ slot, label });
    if (pin) await withSecret(pin, () => this.call({ verb: 'login', slot }, token, pin));
    return pin !== undefined;
  }

  private async call(request: Request, token?: TokenSlotStatus, secret?: Uint8Array): Promise<Frame<Reply>> {
    if (!this.library) throw new CofferError('token-library-missing');
    if (!this.connection || this.connection.ended) this.connection = new TokenConnection(this.library);
    const timeoutMilliseconds = request.verb === 'keypad' ? KEYPAD_MILLISECONDS : this.timeoutMilliseconds;
    const reply = await this.connection.request(request, timeoutMilliseconds, secret);
    const reason = reply.message.refusal;
    if (reason === undefined) return reply;
    if (!Object.hasOwn(REFUSALS, reason)) {
      this.close();
      throw new CofferError('token-library-failed', { path: this.library, reason });
    }
    const keyfile = 'name' in request ? { name: request.name, path: tokenPath(request.slot, request.name) } : undefined;
    throw new CofferError(REFUSALS[reason], { reason, token: token?.label ?? '', ...keyfile });
  }
}
