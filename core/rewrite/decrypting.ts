// Decryption runs forwards. A step of more than the 128 KiB gap before it needs scratch space, which the filesystem lends.
import { xtsDecrypt } from '../../native/addon/crypto';
import { punchHole } from '../../native/addon/files';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { freeRunAtEnd } from '../filesystem/allocation/free-run';
import type { BlockDevice } from '../filesystem/block-device';
import { writeZeros } from '../filesystem/bytes';
import { ntfsBootSector } from '../filesystem/size';
import { GROUP_BYTES, HEADER_BYTES, roundDown, roundUp, UNIT_BYTES, type Extent } from '../format/layout';
import { isSparse } from '../os/sparse';
import { STEP_BYTES } from './encrypting';
import { invertHead, revealHead, saveHead } from './head';
import { HEAD_BYTES, type ConversionProgress, type ConversionRecord } from './progress';
import { markSignatures, storeSignatures } from './signatures';

const BLANK_PAGE = Buffer.alloc(4096);

/** The last 128 KiB stay out of it: NTFS keeps a boot sector there, beyond its clusters. */
const scratchEnd = (dataSize: number): number => roundDown(dataSize - GROUP_BYTES, GROUP_BYTES);

/** Where the scratch space begins, or the volume's size if the filesystem is not known to have any to spare. */
export function scratchStart(device: BlockDevice): number {
  try {
    const free = freeRunAtEnd(device) ?? 0;
    const end = scratchEnd(device.size);
    const start = Math.max(roundUp(device.size - free, GROUP_BYTES), end - STEP_BYTES, GROUP_BYTES);
    return end - start > GROUP_BYTES ? start : device.size;
  } catch (error) {
    if (error instanceof CofferError) return device.size;
    throw error;
  }
}

/** In a sparse container these were never written. Decrypted they would be noise, and take up space. */
function blankPages(bytes: Buffer): Extent[] {
  const runs: Extent[] = [];
  for (let start = 0, size = BLANK_PAGE.length; start < bytes.length; start += size) {
    if (!bytes.subarray(start, start + size).equals(BLANK_PAGE)) continue;
    const last = runs.at(-1);
    if (last && last.start + last.size === start) last.size += size;
    else runs.push({ start, size });
  }
  return runs;
}

class Decryption {
  private readonly sparse: boolean;
  /** In the host. */
  private readonly scratch: Extent;
  /** What the scratch space held. It is put back, so only a crash changes even the free space. */
  private lent?: Buffer;

  constructor(
    private readonly progress: ConversionProgress,
    private readonly record: ConversionRecord,
  ) {
    this.sparse = isSparse(progress.host.fd);
    const size = Math.max(scratchEnd(progress.shape.dataSize) - record.used, 0);
    this.scratch = { start: GROUP_BYTES + record.used, size: Math.min(size, STEP_BYTES) };
  }

  async run({ signal, onProgress }: Operation): Promise<void> {
    const { progress, record, scratch } = this;
    const total = progress.shape.dataSize;
    await withSecret(Buffer.alloc(Math.max(scratch.size, GROUP_BYTES)), async (buffer) => {
      if (record.stagedBytes > 0 && record.stagedEnd - record.stagedBytes === progress.boundary) {
        await progress.host.readInto(buffer.subarray(0, record.stagedBytes), scratch.start);
        await this.place(buffer.subarray(0, record.stagedBytes));
      }
      while (progress.boundary < total) {
        onProgress?.({ phase: 'converting', done: progress.boundary, total });
        // The first step takes the primary header away. Only from then on is the volume plainly unfinished.
        if (progress.boundary > 0 && signal?.aborted) {
          if (this.lent) await this.store(this.lent, scratch.start);
          signal.throwIfAborted();
        }
        await this.step(buffer);
      }
    });
  }

  private async step(buffer: Buffer): Promise<void> {
    const { progress, record, scratch } = this;
    const { host, boundary, shape } = progress;
    const isStaged = boundary > 0 && boundary < record.used && scratch.size > 0;
    const isScratch = boundary === record.used && scratch.size > 0;
    const size = isStaged ? Math.min(scratch.size, record.used - boundary) : isScratch ? scratch.size : GROUP_BYTES;
    const bytes = buffer.subarray(0, Math.min(size, shape.dataSize - boundary));
    if (isScratch && this.lent) this.lent.copy(bytes);
    else await host.readInto(bytes, GROUP_BYTES + boundary);
    if (isScratch) this.lent = undefined;
    if (isStaged) {
      this.lent ??= host.read(scratch.size, scratch.start);
      await this.store(bytes, scratch.start);
      await progress.saveRecord({ ...record, stagedEnd: boundary + bytes.length, stagedBytes: bytes.length });
    }
    await this.place(bytes);
  }

  /** Writes the plain text of the ciphertext that begins at the boundary, and moves the boundary. */
  private async place(bytes: Buffer): Promise<void> {
    const { progress } = this;
    const { boundary } = progress;
    const unwritten = this.sparse ? blankPages(bytes) : [];
    xtsDecrypt(progress.xts, bytes, (GROUP_BYTES + boundary) / UNIT_BYTES);
    for (const { start, size } of unwritten) bytes.fill(0, start, start + size);
    await this.store(markSignatures(invertHead(bytes, boundary), boundary, this.record.signatures, false), boundary);
    await progress.saveBoundary(boundary + bytes.length);
  }

  private async store(bytes: Buffer, offset: number): Promise<void> {
    const { host } = this.progress;
    let done = 0;
    for (const { start, size } of this.sparse ? blankPages(bytes) : []) {
      if (!punchHole(host.fd, offset + start, size)) break;
      await host.writeFrom(bytes.subarray(done, start), offset + done);
      done = start + size;
    }
    await host.writeFrom(bytes.subarray(done), offset + done);
    await host.flush();
  }
}

export async function decryptAll(
  progress: ConversionProgress,
  record: ConversionRecord,
  operation: Operation,
): Promise<void> {
  const { host, tail } = progress;
  const total = progress.shape.dataSize;
  await new Decryption(progress, record).run(operation);

  operation.onProgress?.({ phase: 'flushing' });
  if (!record.headSaved) await saveHead(progress, record);
  await storeSignatures(host, total, record.signatures, true);
  await revealHead(progress);
  // The header goes first: without its record, a resumption would invert the head once more.
  writeZeros(host, tail, HEADER_BYTES);
  await host.flush();
  writeZeros(host, total, GROUP_BYTES);
  writeZeros(host, tail, GROUP_BYTES);
  const boot = ntfsBootSector(host.read(HEAD_BYTES, 0));
  if (boot) host.write(boot, host.size - boot.length);
  await host.flush();
}
