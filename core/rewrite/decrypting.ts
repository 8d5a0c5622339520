// The plan that decrypts a volume in place. It runs forwards, and moves the data 128 KiB towards the start. The
// boundary is the offset up to which the data is plain. A step of more than 128 KiB would overwrite its own source, so
// it is first copied (staged) to scratch space, which is part of the filesystem's free space.
import { xtsDecrypt, xtsEncrypt } from '../../native/addon/crypto';
import { CofferError, errnoOf } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { freeRunAtEnd } from '../filesystem/allocation/free-run';
import type { BlockDevice } from '../filesystem/block-device';
import { writeZeros } from '../filesystem/bytes';
import { ntfsBootSector } from '../filesystem/size';
import { GROUP_BYTES, HEADER_BYTES, roundDown, roundUp, UNIT_BYTES, type Extent } from '../format/layout';
import { isSparse } from '../os/sparse';
import type { Host } from '../volume/host';
import { readAcrossBoundary } from './conversion-plan';
import { STEP_BYTES } from './encrypting';
import { invertHead, revealHead, saveHead } from './head';
import { blankPages, writeWithHoles } from './holes';
import { HEAD_BYTES, type ConversionProgress, type ConversionRecord } from './progress';
import { readStep, runSteps, type RangePlan, type Step, type StepOptions } from './range-steps';
import { markSignatures, storeSignatures } from './signatures';

/** Where the scratch space ends. It leaves out the last 128 KiB, where NTFS keeps a boot sector beyond its clusters. */
const scratchEnd = (dataSize: number): number => roundDown(dataSize - GROUP_BYTES, GROUP_BYTES);

/** Where the scratch space begins, or the volume's size if the filesystem is not known to have any to spare. */
export function scratchStart(device: BlockDevice): number {
  try {
    const free = freeRunAtEnd(device) ?? 0;
    const end = scratchEnd(device.size);
    const start = Math.max(roundUp(device.size - free, GROUP_BYTES), end - STEP_BYTES, GROUP_BYTES);
    return end - start > GROUP_BYTES ? start : device.size;
  } catch (error) {
    if (error instanceof CofferError || errnoOf(error) === 'EIO') return device.size;
    throw error;
  }
}

class DecryptionPlan implements RangePlan {
  readonly host: Host;
  readonly total: number;
  readonly maxStepBytes: number;
  private readonly sparse: boolean;
  /** Where the scratch space lies in the host. */
  private readonly scratch: Extent;
  /** What the scratch space held. It is put back, so only a crash changes even the free space. */
  private displaced?: Buffer;

  constructor(
    private readonly progress: ConversionProgress,
    private readonly record: ConversionRecord,
  ) {
    this.host = progress.host;
    this.total = progress.shape.dataSize;
    this.sparse = isSparse(this.host.fd);
    const size = Math.max(scratchEnd(this.total) - record.used, 0);
    this.scratch = { start: GROUP_BYTES + record.used, size: Math.min(size, STEP_BYTES) };
    this.maxStepBytes = Math.max(this.scratch.size, GROUP_BYTES);
  }

  /** Finishes the step that waits in the scratch space, if the boundary has not passed it. */
  async recover(): Promise<void> {
    const { stagedBytes, stagedEnd } = this.record;
    if (stagedBytes === 0 || stagedEnd - stagedBytes !== this.progress.boundary) return;
    await withSecret(Buffer.alloc(stagedBytes), async (bytes) => {
      await this.host.readInto(bytes, this.scratch.start);
      await this.place(bytes);
    });
  }

  done(): number {
    return this.progress.boundary;
  }

  nextStep(): Step | undefined {
    const { boundary } = this.progress;
    if (boundary >= this.total) return undefined;
    const source = GROUP_BYTES + boundary;
    if (this.isStaged()) return { source, length: Math.min(this.scratch.size, this.record.used - boundary) };
    if (this.isAtScratch()) return { source, length: this.scratch.size, held: this.displaced };
    return { source, length: Math.min(GROUP_BYTES, this.total - boundary) };
  }

  async carryOut(bytes: Buffer): Promise<void> {
    const { progress, record, scratch } = this;
    if (this.isAtScratch()) this.displaced = undefined;
    if (this.isStaged()) {
      await this.keepWhatScratchHolds();
      await this.store(bytes, scratch.start);
      await progress.saveRecord({ ...record, stagedEnd: progress.boundary + bytes.length, stagedBytes: bytes.length });
    }
    await this.place(bytes);
  }

  /**
   * Restores the scratch space, and returns whether the work may stop here. It may not before the first step, which
   * overwrites the primary header: until then the volume does not show that it is unfinished.
   */
  async pause(): Promise<boolean> {
    if (this.displaced) await this.store(this.displaced, this.scratch.start);
    return this.progress.boundary > 0;
  }

  encodeZeros(zeros: Buffer, source: number): void {
    xtsEncrypt(this.progress.xts, zeros, source / UNIT_BYTES);
  }

  offsetInFilesystem(source: number): number {
    return source - GROUP_BYTES;
  }

  readPlain(into: Buffer, offset: number): void {
    readAcrossBoundary(this.progress, this.record, into, offset);
  }

  /** Whether the next step is copied to the scratch space before it is written to its place. */
  private isStaged(): boolean {
    const { boundary } = this.progress;
    return boundary > 0 && boundary < this.record.used && this.scratch.size > 0;
  }

  private isAtScratch(): boolean {
    return this.progress.boundary === this.record.used && this.scratch.size > 0;
  }

  private async keepWhatScratchHolds(): Promise<void> {
    if (this.displaced) return;
    const bytes = Buffer.alloc(this.scratch.size);
    // The scratch space is free space, so nothing is lost if one of its sectors cannot be read.
    await readStep(this, bytes, this.scratch.start);
    this.displaced = bytes;
  }

  /** Writes the plain text of the ciphertext that begins at the boundary, and moves the boundary. */
  private async place(bytes: Buffer): Promise<void> {
    const { progress } = this;
    const { boundary } = progress;
    const unwritten = this.sparse ? blankPages(bytes) : [];
    xtsDecrypt(progress.xts, bytes, (GROUP_BYTES + boundary) / UNIT_BYTES);
    for (const { start, end } of unwritten) bytes.fill(0, start, end);
    markSignatures(invertHead(bytes, boundary), boundary, this.record.signatures, false);
    await this.store(bytes, boundary);
    await progress.saveBoundary(boundary + bytes.length);
  }

  private async store(bytes: Buffer, offset: number): Promise<void> {
    if (this.sparse) await writeWithHoles(this.host, bytes, offset);
    else await this.host.writeFrom(bytes, offset);
    await this.host.flush();
  }
}

/** Decrypts all that is left, and erases the headers. Throws as `runSteps` does. */
export async function decryptAll(
  progress: ConversionProgress,
  record: ConversionRecord,
  options: StepOptions,
  operation: Operation,
): Promise<void> {
  const { host, tail } = progress;
  const total = progress.shape.dataSize;
  const plan = new DecryptionPlan(progress, record);
  await plan.recover();
  await runSteps(plan, options, operation);

  operation.onProgress?.({ phase: 'flushing' });
  if (!record.headSaved) await saveHead(progress, record);
  await storeSignatures(host, total, record.signatures, true);
  await revealHead(progress);
  // Nothing can be resumed once the header is gone, so NTFS gets its backup boot sector before that.
  const boot = ntfsBootSector(host.read(HEAD_BYTES, 0)) ?? Buffer.alloc(0);
  if (boot.length > 0) {
    host.write(boot, host.size - boot.length);
    await host.flush();
  }
  // The header is erased before its record: with a header and no record, resuming would invert the head once more.
  writeZeros(host, tail, HEADER_BYTES);
  await host.flush();
  writeZeros(host, total, GROUP_BYTES);
  writeZeros(host, tail, GROUP_BYTES - boot.length);
  await host.flush();
}
