// The plan that encrypts a filesystem in place. It runs from the end backwards, and moves the data 128 KiB towards the
// end. The boundary is the offset from which the data is encrypted. Nothing is overwritten until the disk holds its
// contents somewhere else, if need be in scratch space behind the filesystem.
import { xtsDecrypt, xtsEncrypt } from '../../native/addon/crypto';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { MIB } from '../filesystem/bytes';
import { ntfsBootSector } from '../filesystem/size';
import { GROUP_BYTES, roundDown, UNIT_BYTES, type Extent } from '../format/layout';
import { fillWithNoise } from '../volume/fill';
import { sealPlaintext, writeHeader, type Sealing } from '../volume/header-writing';
import { readAcrossBoundary } from './conversion-plan';
import { hideHead, invertHead } from './head';
import { HEAD_BYTES, type ConversionProgress, type ConversionRecord } from './progress';
import { runSteps, type RangePlan, type StepOptions } from './range-steps';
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

function encryptionPlan(progress: ConversionProgress, record: ConversionRecord, stepBytes: number): RangePlan {
  const { host, shape } = progress;
  return {
    host,
    total: shape.dataSize,
    maxStepBytes: stepBytes,
    done: () => shape.dataSize - progress.boundary,
    nextStep() {
      const length = Math.min(stepBytes, progress.boundary);
      return length > 0 ? { source: progress.boundary - length, length } : undefined;
    },
    async carryOut(bytes, { source }) {
      markSignatures(bytes, source, record.signatures, true);
      xtsEncrypt(progress.xts, invertHead(bytes, source), (GROUP_BYTES + source) / UNIT_BYTES);
      // A step of up to 128 KiB lands in the gap that the last step left. A larger one would overwrite its own source,
      // so it is first saved in the scratch space.
      if (bytes.length > GROUP_BYTES) {
        await host.writeFrom(bytes, GROUP_BYTES + record.used);
        await host.flush();
        await progress.saveRecord({ ...record, stagedEnd: progress.boundary, stagedBytes: bytes.length });
      }
      await place(progress, record, bytes);
    },
    pause: async () => true,
    encodeZeros: invertHead,
    offsetInFilesystem: (source) => source,
    readPlain: (into, offset) => readAcrossBoundary(progress, record, into, offset),
  };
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

/** Encrypts all that is left, and writes the primary header. Throws as `runSteps` does. */
export async function encryptAll(
  progress: ConversionProgress,
  record: ConversionRecord,
  sealing: Sealing,
  options: StepOptions,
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
    const onProgress: Operation['onProgress'] = (step) => {
      if ('done' in step) report(step.done);
    };
    await wipe(progress, scratch, record.wipePasses + 1, { signal: operation.signal, onProgress });
    await progress.saveBoundary(record.used);
  }

  const stepBytes = Math.max(Math.min(roundDown(scratch.size, GROUP_BYTES), STEP_BYTES), GROUP_BYTES);
  await runSteps(encryptionPlan(progress, record, stepBytes), options, operation);

  operation.onProgress?.({ phase: 'flushing' });
  const [primary] = await withSecret(progress.plainHeader(), (plain) => sealPlaintext(plain, 1, sealing, {}));
  await wipe(progress, { ...scratch, size: Math.min(scratch.size, STEP_BYTES) }, 1);
  copyNtfsBoot(progress, scratch.size);
  await wipe(progress, { start: 0, size: GROUP_BYTES }, record.wipePasses + 1);
  await writeHeader(host, 'normal', 'primary', primary);
  await wipe(progress, progress.recordArea, 1);
}
