// The loop that rewrites a volume's data in steps: it reads a range, lets a plan move or re-key it, and goes on to the
// next. Encrypting, decrypting and re-encrypting differ only in their plans. A power cut loses no step's data.
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import type { BlockDevice } from '../filesystem/block-device';
import type { Range } from '../filesystem/ranges';
import { roundDown, roundUp, UNIT_BYTES } from '../format/layout';
import type { Host } from '../volume/host';
import { describeBadSectors, readAroundBadSectors } from './bad-sectors';

export interface Step {
  /** Where its bytes lie in the host. */
  source: number;
  length: number;
  /** Its bytes, if the plan holds them in memory and the host no longer does. */
  held?: Buffer;
}

export interface RangePlan {
  host: Host;
  /** The size of the data area. */
  total: number;
  maxStepBytes: number;
  /** How much of the data area is done. */
  done(): number;
  /** Undefined once all is done. */
  nextStep(): Step | undefined;
  /** Writes the converted form of the step's bytes, and records the progress. It may change `bytes`. */
  carryOut(bytes: Buffer, step: Step): Promise<void>;
  /** Called before the work stops between two steps. Returns false if another step has to run first. */
  pause(): Promise<boolean>;
  /** Resolves once the steps so far are stored, for a plan whose `carryOut` does not wait for that. */
  stored?(): Promise<void>;
  /** Turns zeros into what the host would hold at `source` for a sector of zeros. */
  encodeZeros(zeros: Buffer, source: number): void;
  /** Where the byte that lies at `source` in the host belongs in the filesystem. */
  offsetInFilesystem(source: number): number;
  /** Reads whole sectors of the filesystem, wherever and however they are stored by now. */
  readPlain(into: Buffer, offset: number): void;
}

export interface StepOptions {
  /** The user's consent to go on without sectors that cannot be read. */
  skipBadSectors?: boolean;
}

function filesystemOf(plan: RangePlan): BlockDevice {
  return {
    size: plan.total,
    sectorSize: plan.host.sectorSize,
    readOnly: true,
    read(into, offset) {
      const start = roundDown(offset, UNIT_BYTES);
      const sectors = Buffer.alloc(roundUp(offset + into.length, UNIT_BYTES) - start);
      plan.readPlain(sectors, start);
      into.set(sectors.subarray(offset - start, offset - start + into.length));
    },
    write() {
      throw new CofferError('write-protected', { path: plan.host.path });
    },
    flush() {},
  };
}

/** Reads the bytes of a step, with zeros for sectors that cannot be read, and returns where those lie in the host. */
export async function readStep(plan: RangePlan, bytes: Buffer, source: number): Promise<Range[]> {
  const bad = await readAroundBadSectors(plan.host, bytes, source);
  for (const { start, end } of bad) plan.encodeZeros(bytes.subarray(start - source, end - source), start);
  return bad;
}

async function reportBadSectors(
  plan: RangePlan,
  bad: Range[],
  { skipBadSectors }: StepOptions,
  operation: Operation,
): Promise<void> {
  // Naming the files reads the filesystem, so every earlier step has to be on the disk.
  await plan.stored?.();
  const offsets = bad.map(({ start, end }) => ({
    start: plan.offsetInFilesystem(start),
    end: plan.offsetInFilesystem(start) + end - start,
  }));
  const details = await describeBadSectors(plan.host, bad, { device: filesystemOf(plan), offsets }, operation);
  if (skipBadSectors) {
    operation.onNotice?.({ code: 'bad-sectors-skipped', details });
    return;
  }
  await plan.pause();
  throw new CofferError('bad-sectors', details);
}

/**
 * Carries out every step of the plan. Cancelling pauses it between two steps. Throws 'bad-sectors', paused before
 * the step that has them, unless the user has agreed to go on without them.
 */
export function runSteps(plan: RangePlan, options: StepOptions, operation: Operation): Promise<void> {
  const { signal, onProgress } = operation;
  return withSecret(Buffer.alloc(plan.maxStepBytes), async (buffer) => {
    for (let step = plan.nextStep(); step; step = plan.nextStep()) {
      onProgress?.({ phase: 'converting', done: plan.done(), total: plan.total });
      if (signal?.aborted && (await plan.pause())) signal.throwIfAborted();
      const bytes = buffer.subarray(0, step.length);
      step.held?.copy(bytes);
      const bad = step.held ? [] : await readStep(plan, bytes, step.source);
      if (bad.length > 0) await reportBadSectors(plan, bad, options, operation);
      await plan.carryOut(bytes, step);
    }
  });
}
