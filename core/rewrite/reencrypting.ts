// The plan that puts a volume's data under new keys. It runs forwards, and every sector stays where it is. Before each
// step a record gets one tag per sector, which tells after a power cut whether the sector is old or new.
import { createXts, xtsDecrypt, xtsEncrypt, type XtsHandle } from '../../native/addon/crypto';
import { release } from '../../native/addon/load';
import { logFailure } from '../base/debug-log';
import { withSecret } from '../base/secret';
import { CIPHERS, keyBytes } from '../format/ciphers';
import { UNIT_BYTES, type Extent } from '../format/layout';
import { isSparse } from '../os/sparse';
import type { Host } from '../volume/host';
import { readAroundBadSectors } from './bad-sectors';
import { blankPages, writeWithHoles } from './holes';
import type { RangePlan, Step } from './range-steps';
import { bytesTagged, isStillOld, MAX_STEP_BYTES, tagsFor, writeRecord } from './reencryption-journal';
import type { Keys, ReencryptionRecord, Versions } from './reencryption-journal';

const xtsOf = ({ cipher, masterKeys }: Keys): XtsHandle =>
  createXts(CIPHERS[cipher], masterKeys.subarray(0, keyBytes(cipher)));

/** The old and the new keys of one volume, outer or hidden. Offsets are the host's. */
export class KeyChange implements Disposable {
  readonly oldXts: XtsHandle;
  readonly newXts: XtsHandle;

  constructor(
    readonly area: Extent,
    readonly oldKeys: Keys,
    readonly newKeys: Keys,
  ) {
    this.oldXts = xtsOf(oldKeys);
    this.newXts = xtsOf(newKeys);
  }

  /** Puts ciphertext under the new keys. */
  apply(bytes: Buffer, source: number): Buffer {
    xtsDecrypt(this.oldXts, bytes, source / UNIT_BYTES);
    xtsEncrypt(this.newXts, bytes, source / UNIT_BYTES);
    return bytes;
  }

  /** Puts ciphertext back under the old keys. */
  undo(bytes: Buffer, source: number): Buffer {
    xtsDecrypt(this.newXts, bytes, source / UNIT_BYTES);
    xtsEncrypt(this.oldXts, bytes, source / UNIT_BYTES);
    return bytes;
  }

  [Symbol.dispose](): void {
    release(this.oldXts);
    release(this.newXts);
  }
}

/** A part of a step that has one volume's keys. */
interface Part {
  start: number;
  end: number;
  keys: KeyChange;
}

/** The steps of a re-encryption. Their sizes and their records are the same with a hidden volume and without. */
export class ReencryptionPlan implements RangePlan, AsyncDisposable {
  readonly total: number;
  readonly maxStepBytes: number;
  /** Set once the hidden volume's own records are in place. */
  hidden?: KeyChange;
  private readonly sparse: boolean;
  /** One holds the step that is being stored, while the next step is worked out in the other. */
  private readonly buffers: Buffer[];
  /** The last step's write and flush. No record is saved until it has ended. */
  private storing = Promise.resolve();
  private position: number;
  private sequence: number;

  /** The records alternate between the two `headers`, so that one is whole whenever the power fails. */
  constructor(
    readonly host: Host,
    private readonly outer: KeyChange,
    private readonly headers: number[],
    { position, sequence }: Pick<ReencryptionRecord, 'position' | 'sequence'>,
    stepBytes = MAX_STEP_BYTES,
  ) {
    this.total = outer.area.size;
    this.maxStepBytes = Math.min(stepBytes, this.total);
    this.sparse = isSparse(host.fd);
    this.buffers = Array.from({ length: 2 }, () => Buffer.alloc(Math.min(MAX_STEP_BYTES, this.total)));
    this.position = position;
    this.sequence = sequence;
  }

  done(): number {
    return this.position;
  }

  nextStep(): Step | undefined {
    const length = Math.min(this.maxStepBytes, this.total - this.position);
    return length > 0 ? { source: this.outer.area.start + this.position, length } : undefined;
  }

  async carryOut(bytes: Buffer, { source }: Step): Promise<void> {
    const rewritten = this.rewrite(bytes, source);
    const tags = this.partsOf(source, bytes.length).map(({ start, end, keys }) => {
      const before = bytes.subarray(start, end);
      const after = rewritten.subarray(start, end);
      const pairs: Versions[] = [[before, after]];
      if (keys !== this.outer) {
        // Someone with only the outer password takes either version of a sector for the outer volume's, and can compute
        // the other version. The tags must fit those pairs too, or they would reveal the hidden volume.
        pairs.push([before, this.outer.apply(Buffer.from(before), source + start)]);
        pairs.push([this.outer.undo(Buffer.from(after), source + start), after]);
      }
      return tagsFor(pairs);
    });
    await this.save(Buffer.concat(tags));
    this.startStoring(rewritten, source);
  }

  /** Finishes the step that a power cut may have interrupted. */
  async recover(tags: Buffer): Promise<void> {
    const source = this.outer.area.start + this.position;
    if (tags.length === 0) return;
    await withSecret(Buffer.alloc(bytesTagged(tags)), async (found) => {
      const bad = await readAroundBadSectors(this.host, found, source);
      const rewritten = this.rewrite(found, source);
      for (let start = 0; start < found.length; start += UNIT_BYTES) {
        if (!isStillOld(tags, found, start / UNIT_BYTES)) found.copy(rewritten, start, start, start + UNIT_BYTES);
      }
      // The step had begun, so either the user has already agreed to lose these sectors, or the power cut has torn
      // them.
      for (const { start, end } of bad) {
        const sectors = rewritten.subarray(start - source, end - source).fill(0);
        this.encodeZeros(sectors, start);
        this.applyTo(sectors, start);
      }
      this.startStoring(rewritten, source);
      await this.storing;
    });
  }

  /** Saves the position in both records, so that either one is enough to resume from. The work may always stop here. */
  async pause(): Promise<boolean> {
    await this.save(Buffer.alloc(0));
    await this.save(Buffer.alloc(0));
    return true;
  }

  stored(): Promise<void> {
    return this.storing;
  }

  /** Waits for a write that is still under way, so that the host is not closed beneath it. */
  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.allSettled([this.storing]);
  }

  encodeZeros(zeros: Buffer, source: number): void {
    for (const { start, end, keys } of this.partsOf(source, zeros.length)) {
      xtsEncrypt(keys.oldXts, zeros.subarray(start, end), (source + start) / UNIT_BYTES);
    }
  }

  offsetInFilesystem(source: number): number {
    return source - this.outer.area.start;
  }

  readPlain(into: Buffer, offset: number): void {
    const source = this.outer.area.start + offset;
    into.set(this.host.read(into.length, source));
    const newBytes = Math.min(Math.max(this.position - offset, 0), into.length);
    if (newBytes > 0) xtsDecrypt(this.outer.newXts, into.subarray(0, newBytes), source / UNIT_BYTES);
    if (newBytes < into.length) {
      xtsDecrypt(this.outer.oldXts, into.subarray(newBytes), (source + newBytes) / UNIT_BYTES);
    }
  }

  /**
   * Splits the `length` bytes at `source` by the volume that they belong to. The parts' offsets count from `source`.
   */
  private partsOf(source: number, length: number): Part[] {
    const { outer, hidden } = this;
    if (!hidden) return [{ start: 0, end: length, keys: outer }];
    const within = (offset: number): number => Math.min(Math.max(offset - source, 0), length);
    const start = within(hidden.area.start);
    const end = within(hidden.area.start + hidden.area.size);
    const parts = [
      { start: 0, end: start, keys: outer },
      { start, end, keys: hidden },
      { start: end, end: length, keys: outer },
    ];
    return parts.filter((part) => part.start < part.end);
  }

  private applyTo(bytes: Buffer, source: number): void {
    for (const { start, end, keys } of this.partsOf(source, bytes.length)) {
      keys.apply(bytes.subarray(start, end), source + start);
    }
  }

  /** The bytes under the new keys, in a buffer that the step after next reuses. */
  private rewrite(bytes: Buffer, source: number): Buffer {
    this.buffers.reverse();
    const rewritten = this.buffers[0].subarray(0, bytes.length);
    bytes.copy(rewritten);
    this.applyTo(rewritten, source);
    for (const { start, end } of this.sparse ? blankPages(bytes) : []) rewritten.fill(0, start, end);
    return rewritten;
  }

  private async save(tags: Buffer): Promise<void> {
    await this.storing;
    this.sequence++;
    const { sequence, position, outer } = this;
    const record = { sequence, position, tags, oldKeys: outer.oldKeys };
    await writeRecord(this.host, this.headers[sequence % this.headers.length], outer.newKeys, record);
    await this.host.flush();
  }

  private startStoring(rewritten: Buffer, source: number): void {
    this.position += rewritten.length;
    this.storing = this.store(rewritten, source);
    // The next record's `save` throws the failure. Until then it must not count as unhandled.
    this.storing.catch(logFailure('storing a re-encrypted step'));
  }

  private async store(rewritten: Buffer, source: number): Promise<void> {
    if (this.sparse) await writeWithHoles(this.host, rewritten, source);
    else await this.host.writeFrom(rewritten, source);
    await this.host.flush();
  }
}
