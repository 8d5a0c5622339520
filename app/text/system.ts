import type { HiddenStatus, SystemStatus } from '../../core/pure';

export interface SystemState {
  /** A key under `standing` in the catalogue named system. */
  state:
    | SystemStatus['stage']
    | NonNullable<SystemStatus['step'] | SystemStatus['waiting']>
    | `hidden.${HiddenStatus['next']}`;
  /** A key under `lastStart` in that catalogue. Absent unless something went wrong at the last start. */
  lastStart?: SystemStatus['lastStart'];
  /** Whether the user should be told to make a Rescue Disk now. */
  lacksRescueDisk: boolean;
}

/**
 * Chooses what to tell the user about the system's encryption: how far it has come, and what needs attention. The `stage`
 * lasts from one restart to the next. A `step` is a change to the boot files that is running or was interrupted. It is
 * shown in place of the stage, and a Rescue Disk is asked for only once it has ended.
 */
export function systemStateOf({ stage, step, waiting, lastStart, hasRescueDisk, hidden }: SystemStatus): SystemState {
  if (hidden) return { state: `hidden.${hidden.next}`, lacksRescueDisk: false };
  // One restart makes room on the disk for a /boot partition, and a service then moves /boot there. That service counts
  // as running even before it has begun.
  const isAboutToRun = stage === 'making-room' && lastStart === 'room-made';
  const atRest = stage === 'encrypted' ? (waiting ?? stage) : stage;
  return {
    state: step ?? (isAboutToRun ? 'running' : atRest),
    lastStart: (['pretest-failed', 'pretest-unanswered', 'partly-encrypted', 'failed'] as const).find(
      (each) => each === lastStart,
    ),
    lacksRescueDisk:
      !hasRescueDisk && !step && !waiting && !isAboutToRun && stage !== 'plain' && stage !== 'decrypting',
  };
}

/** Whether encrypting, decrypting or making a hidden system has begun and still needs a restart or another step. */
export function isUnderWay({ stage, step, waiting, changedFiles, hidden }: SystemStatus): boolean {
  if (hidden) return hidden.next !== 'nothing';
  return Boolean(step ?? waiting ?? changedFiles) || (stage !== 'plain' && stage !== 'encrypted');
}
