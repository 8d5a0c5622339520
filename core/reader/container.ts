import type { Xts } from '../../native/wasm/kernels';
import { localKernels } from '../../native/wasm/module';
import { Pool } from '../../native/wasm/pool';
import { cryptoError } from '../base/crypto-errors';
import { CofferError, fileError } from '../base/errors';
import { copySecret } from '../base/secret';
import { KIB } from '../filesystem/bytes';
import { CIPHERS, type CipherName } from '../format/ciphers';
import { roundDown, roundUp, UNIT_BYTES, type Extent } from '../format/layout';
import type { Disk } from './file-tree';
import { readSlice } from './host';

/** Each read is a round trip to another process of the browser, so small ones are served from blocks of this size. */
const BLOCK_BYTES = 128 * KIB;
const CACHED_BLOCKS = 32;

/** An unlocked container, which decrypts what is read from it. It holds a copy of the key until `close`. */
export class Container {
  private readonly key: Buffer;
  private readonly xts: Xts;
  private readonly pool = new Pool();
  /** Decrypted blocks by their offset, with the most recently used last. */
  private readonly blocks = new Map<number, Buffer>();
  /** Where the last whole data unit ends. */
  private readonly end: number;

  constructor(
    private readonly file: File,
    private readonly cipher: CipherName,
    key: Uint8Array,
  ) {
    this.xts = localKernels().createXts(CIPHERS[cipher], key);
    this.key = copySecret(key);
    this.end = roundDown(file.size, UNIT_BYTES);
  }

  /** A decrypted view of `area`, which may reach past the end of a container that was cut short. */
  diskOn(area: Extent, sectorSize: number): Disk {
    const inFile = (start: number, size: number): Extent => {
      if (area.start + start + size <= this.end) return { start: area.start + start, size };
      const missing = area.start + area.size - this.file.size;
      if (missing <= 0) throw new CofferError('filesystem-damaged', { reason: 'a read past its end' });
      throw new CofferError('volume-truncated', { path: this.file.name, missing });
    };
    const refuse = (): never => {
      throw new CofferError('write-protected', { path: this.file.name });
    };
    return {
      size: area.size,
      sectorSize,
      readOnly: true,
      parallelReads: this.pool.size + 1,
      read: (into, offset) => this.read(into, inFile(offset, into.length).start),
      readInBulk: async (extents) => this.readInBulk(extents.map(({ start, size }) => inFile(start, size))),
      requirePresent: (extents) => extents.forEach(({ start, size }) => inFile(start, size)),
      write: refuse,
      flush: refuse,
    };
  }

  /** Wipes the key and what has been decrypted, and ends the workers. */
  close(): void {
    this.pool.close();
    this.xts.release();
    for (const bytes of [this.key, ...this.blocks.values()]) bytes.fill(0);
    this.blocks.clear();
  }

  private read(into: Uint8Array, offset: number): void {
    for (let done = 0; done < into.length;) {
      const skipped = (offset + done) % BLOCK_BYTES;
      const part = this.blockAt(offset + done - skipped).subarray(skipped, skipped + into.length - done);
      into.set(part, done);
      done += part.length;
    }
  }

  private blockAt(offset: number): Buffer {
    let block = this.blocks.get(offset);
    if (!block) {
      block = readSlice(this.file, offset, Math.min(BLOCK_BYTES, this.end - offset));
      this.xts.decrypt(block, offset / UNIT_BYTES);
    }
    this.blocks.delete(offset);
    this.blocks.set(offset, block);
    if (this.blocks.size > CACHED_BLOCKS) this.blocks.delete(this.blocks.keys().next().value!);
    return block;
  }

  private async readInBulk(extents: Extent[]): Promise<Uint8Array<ArrayBuffer>> {
    const whole = extents.map(({ start, size }) => ({ start, size: roundUp(size, UNIT_BYTES) }));
    const source = new Blob(whole.map(({ start, size }) => this.file.slice(start, start + size)));
    const runs = whole.map(({ start, size }) => ({ firstUnit: start / UNIT_BYTES, size }));
    const job = { kind: 'decrypt', secret: this.key, layers: CIPHERS[this.cipher], source, runs } as const;
    const bytes = await this.pool.run(job).catch((error: unknown) => {
      throw fileError(cryptoError(error), this.file.name);
    });
    if (bytes.length < runs.reduce((sum, { size }) => sum + size, 0)) {
      throw new CofferError('io-error', { path: this.file.name, reason: 'EOF' });
    }
    return bytes.subarray(
      0,
      extents.reduce((sum, { size }) => sum + size, 0),
    );
  }
}
