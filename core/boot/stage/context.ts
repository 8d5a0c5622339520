// What the steps of one run of the boot stage share.
import type { Operation } from '../../base/operation';
import type { Direction } from '../../rewrite/progress';
import type { Credentials } from '../../format/credentials';
import { wipeOpened } from '../../volume/header-search';
import type { Host } from '../../volume/host';
import type { OpenedHeader } from '../../volume/unlock';
import type { BootPrompt, EarlyMachine } from '../boot-environment';
import type { Outcome, RescueJob, SystemRecord, SystemSwap, SystemVolume } from '../record';

/** How the boot stage ends. Unlike an outcome, 'hidden' is never written to a file. */
export type Ending = Outcome | 'hidden';

export interface UnlockedVolume {
  header: OpenedHeader;
  credentials: Credentials;
}

export interface BootContext {
  readonly record: SystemRecord;
  readonly root: SystemVolume;
  readonly rescue?: RescueJob;
  readonly machine: EarlyMachine;
  readonly prompt: BootPrompt;
  readonly operation: Operation;
  /** The record's volumes, without those that are absent or that the user chose to start without. */
  volumes: SystemVolume[];
  /** The record's swap partitions that are present and still have their size. */
  readonly swaps: SystemSwap[];
  /** The volumes that are wholly encrypted and whose headers have been opened. */
  readonly unlocked: Map<SystemVolume, UnlockedVolume>;
  /** As they were last typed. Absent after an empty answer. */
  credentials?: Credentials;
  /** Of the conversion that was last begun or resumed in this start. */
  direction?: Direction;
  /** The volume whose interrupted re-encryption was finished in this start. */
  reencrypted?: SystemVolume;
  readonly passwordsToWipe: Uint8Array[];
  readonly headersToWipe: OpenedHeader[];
}

/** Makes the context of a run in which nothing has been found or typed yet. */
export function newContext(
  record: SystemRecord,
  machine: EarlyMachine,
  prompt: BootPrompt,
  rescue?: RescueJob,
): BootContext {
  return {
    record,
    root: record.volumes[0],
    rescue,
    machine,
    prompt,
    operation: { onProgress: (progress) => prompt.onProgress?.(progress) },
    volumes: [],
    swaps: [],
    unlocked: new Map(),
    passwordsToWipe: [],
    headersToWipe: [],
  };
}

/** Zeroes every password that was typed and the keys of every header that was opened. */
export function wipeSecrets({ passwordsToWipe, headersToWipe }: BootContext): void {
  for (const password of passwordsToWipe) password.fill(0);
  for (const header of headersToWipe) wipeOpened(header);
}

/** Runs `convert` on the volume, opened for writing. The user can pause it after each flush. Throws what it throws. */
export function withPausableHost<Result>(
  { machine, prompt }: BootContext,
  volume: SystemVolume,
  convert: (host: Host) => Promise<Result>,
): Promise<Result> {
  return prompt.pausable((waitIfPaused) =>
    machine.change(volume, (host) => {
      const pausable = Object.create(host) as Host;
      pausable.flush = () => host.flush().then(waitIfPaused);
      return convert(pausable);
    }),
  );
}
