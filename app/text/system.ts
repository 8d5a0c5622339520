import type { SystemStatus } from '../../core/pure';

export interface Standing {
  /** Keys under `standing` and `lastStart` in the catalogue named system. */
  standing: SystemStatus['stage'] | NonNullable<SystemStatus['step']>;
  lastStart?: SystemStatus['lastStart'];
  lacksRescueDisk: boolean;
}

/** Where the system's encryption stands, and what went wrong at the last start. */
export function standingOf({ stage, step, lastStart, hasRescueDisk }: SystemStatus): Standing {
  // The start that made room goes on to move /boot.
  const isAboutToRun = stage === 'making-room' && lastStart === 'room-made';
  return {
    standing: step ?? (isAboutToRun ? 'running' : stage),
    lastStart: (['pretest-failed', 'partly-encrypted', 'failed'] as const).find((each) => each === lastStart),
    lacksRescueDisk: !hasRescueDisk && !step && !isAboutToRun && stage !== 'plain' && stage !== 'decrypting',
  };
}
