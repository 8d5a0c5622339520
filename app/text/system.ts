import type { HiddenStatus, SystemStatus } from '../../core/pure';

export interface Standing {
  /** Keys under `standing` and `lastStart` in the catalogue named system. */
  standing: SystemStatus['stage'] | NonNullable<SystemStatus['step']> | `hidden.${HiddenStatus['next']}`;
  lastStart?: SystemStatus['lastStart'];
  lacksRescueDisk: boolean;
}

/** Where the system's encryption stands, and what went wrong at the last start. */
export function standingOf({ stage, step, lastStart, hasRescueDisk, hidden }: SystemStatus): Standing {
  if (hidden) return { standing: `hidden.${hidden.next}`, lacksRescueDisk: false };
  // The start that made room goes on to move /boot.
  const isAboutToRun = stage === 'making-room' && lastStart === 'room-made';
  return {
    standing: step ?? (isAboutToRun ? 'running' : stage),
    lastStart: (['pretest-failed', 'partly-encrypted', 'failed'] as const).find((each) => each === lastStart),
    lacksRescueDisk: !hasRescueDisk && !step && !isAboutToRun && stage !== 'plain' && stage !== 'decrypting',
  };
}

/** Whether a restart or a step is still to come. */
export const isUnderWay = ({ stage, step, hidden }: SystemStatus): boolean =>
  hidden ? hidden.next !== 'nothing' : step !== undefined || (stage !== 'plain' && stage !== 'encrypted');
