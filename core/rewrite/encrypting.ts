// Encryption runs from the end backwards. Nothing is overwritten until the disk holds its contents somewhere else.
import { xtsDecrypt, xtsEncrypt } from '../../native/addon/crypto';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { MIB } from '../filesystem/bytes';
import { ntfsBootSector } from '../filesystem/size';
import { GROUP_BYTES, roundDown, UNIT_BYTES, type Extent } from '../format/layout';
import { fillWithNoise } from '../volume/fill';
import { sealPlaintext, writeHeader, type Sealing } from '../volume/header-writing';
import { hideHead, invertHead } from './head';
import { HEAD_BYTES, type ConversionProgress, type ConversionRecord } from './progress';
import { markSignatures, storeSignatures } from './signatures';

/** With this much scratch space, the flushes of a step cost little beside its data. */
export const STEP_BYTES = 16 * MIB;

async function wipe({ host }: ConversionProgress, area: Extent, passes: number, operation?: Operation): Promise<void> {
  for (let pass = 0; pass < passes; pass++) {
    await fillWithNoise(host, area, operation);
    await host.flush();
  }
}

/** Writes the ciphertext that ends at the boundary, and moves the boundary. */
async function place(progress: ConversionProgress, record: ConversionRecord, ciphertext: Buffer): Promise<void> {
  const from = progress.boundary - ciphertext.length;
  await wipe(progress, { start: GROUP_BYTES + from, size: ciphertext.length }, record.wipePasses);
  await progress.host.writeFrom(ciphertext, GROUP_BYTES + from);
  await progress.host.flush();
  await progress.saveBoundary(from);
}

async function encryptStep(progress: ConversionProgress, record: ConversionRecord, buffer: Buffer): Promise<void> {
  const { host, boundary } = progress;
  const bytes = buffer.subarray(0, boundary);
  const from = boundary - bytes.length;
  await host.readInto(bytes, from);
  markSignatures(bytes, from, record.signatures, true);
  xtsEncrypt(progress.xts, invertHead(bytes, from), (GROUP_BYTES + from) / UNIT_BYTES);
  // Up to 128 KiB lands in the gap that the last step left. More would overwrite its own source.
  if (bytes.length > GROUP_BYTES) {
    await host.writeFrom(bytes, GROUP_BYTES + record.used);
    await host.flush();
    await progress.saveRecord({ ...record, stagedEnd: boundary, stagedBytes: bytes.length });
  }
  await place(progress, record, bytes);
}

function copyNtfsBoot({ host, xts, shape }: ConversionProgress, unused: number): void {
  const head = host.read(HEAD_BYTES, GROUP_BYTES);
  xtsDecrypt(xts, head, GROUP_BYTES / UNIT_BYTES);
  const boot = ntfsBootSector(head);
  if (!boot || boot.length > unused) return;
  const at = GROUP_BYTES + shape.dataSize - boot.length;
  xtsEncrypt(xts, boot, at / UNIT_BYTES);
  host.write(boot, at);
}

export async function encryptAll(
  progress: ConversionProgress,
  record: ConversionRecord,
  sealing: Sealing,
  operation: Operation,
): Promise<void> {
  const { host, shape } = progress;
  const scratch = { start: GROUP_BYTES + record.used, size: shape.dataSize - record.used };
  const report = (done: number): void => operation.onProgress?.({ phase: 'converting', done, total: shape.dataSize });

  if (record.stagedBytes > 0 && record.stagedEnd === progress.boundary) {
    await place(progress, record, host.read(record.stagedBytes, scratch.start));
  }
  if (record.headSaved && progress.boundary >= Math.max(record.used, HEAD_BYTES)) await hideHead(progress);
  await storeSignatures(host, progress.boundary, record.signatures, false);
  if (progress.boundary > record.used) {
    const onProgress: Operation['onProgress'] = (step) => 'done' in step && report(step.done);
    await wipe(progress, scratch, record.wipePasses + 1, { signal: operation.signal, onProgress });
    await progress.saveBoundary(record.used);
  }

  const buffer = Buffer.alloc(Math.max(Math.min(roundDown(scratch.size, GROUP_BYTES), STEP_BYTES), GROUP_BYTES));
  try {
    while (progress.boundary > 0) {
      report(shape.dataSize - progress.boundary);
      operation.signal?.throwIfAborted();
      await encryptStep(progress, record, buffer);
    }
  } finally {
    buffer.fill(0);
  }

  operation.onProgress?.({ phase: 'flushing' });
  const [primary] = await withSecret(progress.plainHeader(), (plain) => sealPlaintext(plain, 1, sealing, {}));
  await wipe(progress, { ...scratch, size: Math.min(scratch.size, STEP_BYTES) }, 1);
  copyNtfsBoot(progress, scratch.size);
  await wipe(progress, { start: 0, size: GROUP_BYTES }, record.wipePasses + 1);
  await writeHeader(host, 'normal', 'primary', primary);
  await wipe(progress, progress.recordArea, 1);
}
