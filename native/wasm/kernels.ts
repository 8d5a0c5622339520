// Calls the functions of exports.cc.
import type { CipherId, HashId } from '../addon/crypto';

/** In the order of the C++ enums. */
const CIPHER_IDS: CipherId[] = ['aes', 'serpent', 'twofish', 'camellia', 'kuznyechik'];
const HASH_IDS: HashId[] = ['sha512', 'sha256', 'whirlpool', 'blake2s', 'streebog', 'ripemd160'];

const UNIT_BYTES = 512;
/** Data passes through the module's memory in pieces that stay in the processor's cache. */
const WINDOW_BYTES = 128 * UNIT_BYTES;

type Pointer = number;

interface Exports {
  memory: WebAssembly.Memory;
  _initialize(): void;
  newBytes(size: number): Pointer;
  addressOf(bytes: Pointer): Pointer;
  deleteBytes(bytes: Pointer): void;
  newXts(layers: Pointer, key: Pointer): Pointer;
  decrypt(xts: Pointer, data: Pointer, size: number, firstUnit: bigint): void;
  deleteXts(xts: Pointer): void;
  digestSize(hash: number): number;
  laneCount(hash: number): number;
  isFasterAlone(hash: number): number;
  derivePbkdf2(hash: number, iterations: number, ...passwordSaltsIndexesOut: Pointer[]): void;
  deriveArgon2(memoryKiB: number, passes: number, ...passwordSaltOut: Pointer[]): void;
}

/** A keyed cascade. `release` wipes its keys. */
export interface Xts {
  /** Decrypts whole 16-byte blocks in place. */
  decrypt(data: Uint8Array, firstUnit: number): void;
  release(): void;
}

export interface HashFacts {
  digestBytes: number;
  /** How many blocks of PBKDF2 take little more than the time of one. */
  lanes: number;
  isFasterAlone: boolean;
}

/** One block of PBKDF2's output, counted from 0. */
export interface Pbkdf2Block {
  salt: Uint8Array;
  index: number;
}

/** One instance of the WebAssembly module. Its methods block, and throw errors with the code ENOMEM or ESELFTEST. */
export class Kernels {
  private readonly exports: Exports;
  private readonly window: Pointer;

  constructor(module: WebAssembly.Module) {
    const fail = (code: Pointer, message: Pointer): never => {
      throw Object.assign(new Error(this.textAt(message)), { code: this.textAt(code) });
    };
    this.exports = new WebAssembly.Instance(module, { host: { fail } }).exports as unknown as Exports;
    this.exports._initialize();
    this.window = this.exports.newBytes(WINDOW_BYTES);
  }

  /** Sets up `layers`, in encryption order. `key` is every primary key, then every tweak key. */
  createXts(layers: readonly CipherId[], key: Uint8Array): Xts {
    const numbers = Uint8Array.from(layers, (layer) => CIPHER_IDS.indexOf(layer));
    const xts = this.withCopies([numbers, key], ([layersAt, keyAt]) => this.exports.newXts(layersAt, keyAt));
    return {
      decrypt: (data, firstUnit) => this.decrypt(xts, data, firstUnit),
      release: () => this.exports.deleteXts(xts),
    };
  }

  factsOf(hash: HashId): HashFacts {
    const { digestSize, laneCount, isFasterAlone } = this.exports;
    const id = HASH_IDS.indexOf(hash);
    return { digestBytes: digestSize(id), lanes: laneCount(id), isFasterAlone: isFasterAlone(id) !== 0 };
  }

  /** Returns the blocks one after another. There may be one for each lane, and their salts must be equally long. */
  pbkdf2(hash: HashId, password: Uint8Array, iterations: number, blocks: Pbkdf2Block[]): Uint8Array<ArrayBuffer> {
    const salts = Uint8Array.from(blocks.flatMap(({ salt }) => [...salt]));
    const indexes = Uint8Array.from(blocks, ({ index }) => index);
    return this.derive([password, salts, indexes], blocks.length * this.factsOf(hash).digestBytes, (pointers) =>
      this.exports.derivePbkdf2(HASH_IDS.indexOf(hash), iterations, ...pointers),
    );
  }

  argon2id(
    password: Uint8Array,
    { salt, bytes, memoryKiB, passes }: { salt: Uint8Array; bytes: number; memoryKiB: number; passes: number },
  ): Uint8Array<ArrayBuffer> {
    return this.derive([password, salt], bytes, (pointers) =>
      this.exports.deriveArgon2(memoryKiB, passes, ...pointers),
    );
  }

  private decrypt(xts: Pointer, data: Uint8Array, firstUnit: number): void {
    const window = this.viewOf(this.window, Math.min(WINDOW_BYTES, data.length));
    for (let at = 0; at < data.length; at += WINDOW_BYTES) {
      const piece = data.subarray(at, at + WINDOW_BYTES);
      window.set(piece);
      this.exports.decrypt(xts, window.byteOffset, piece.length, BigInt(firstUnit + at / UNIT_BYTES));
      piece.set(window.subarray(0, piece.length));
    }
    // It may have been a header, with its master keys.
    window.fill(0);
  }

  private derive(inputs: Uint8Array[], bytes: number, run: (pointers: Pointer[]) => void): Uint8Array<ArrayBuffer> {
    const out = new Uint8Array(new ArrayBuffer(bytes));
    this.withCopies([...inputs, out], (pointers) => {
      run(pointers);
      out.set(this.viewOf(pointers[inputs.length], bytes));
    });
    return out;
  }

  /** Runs `use` with copies of `arrays` in the module's memory, and wipes those afterwards. */
  private withCopies<Result>(arrays: Uint8Array[], use: (pointers: Pointer[]) => Result): Result {
    const pointers = arrays.map((array) => {
      const pointer = this.exports.newBytes(array.length);
      this.viewOf(pointer, array.length).set(array);
      return pointer;
    });
    try {
      return use(pointers);
    } finally {
      for (const pointer of pointers) this.exports.deleteBytes(pointer);
    }
  }

  /** The view lasts only until the memory grows. */
  private viewOf(bytes: Pointer, length: number): Uint8Array {
    return new Uint8Array(this.exports.memory.buffer, this.exports.addressOf(bytes), length);
  }

  private textAt(address: Pointer): string {
    const rest = new Uint8Array(this.exports.memory.buffer, address);
    return new TextDecoder().decode(rest.subarray(0, rest.indexOf(0)));
  }
}
