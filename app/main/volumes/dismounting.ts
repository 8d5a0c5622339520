// Dismounting with nobody at the screen, or with the window hidden: it never prompts, and reports by notification.
import { dismountAll, dismountVolume, slotLabel, toFailure, withElevation, type SlotFailure } from '../../../core';
import { notify } from '../desktop/notifications';
import { problemOf, t } from '../state/text';
import { refreshSlots } from './slots';

export async function dismountUnattended(which: number | 'all', force: boolean): Promise<SlotFailure[]> {
  const failures = await withElevation('never', (elevation) =>
    which === 'all'
      ? dismountAll({ force }, { elevation })
      : dismountVolume(which, { force }, { elevation }).then(
          () => [],
          (error: unknown) => [{ ...toFailure(error), slot: which }],
        ),
  );
  await refreshSlots();
  return failures.filter(({ code }) => code !== 'not-mounted');
}

export function reportFailures(failures: SlotFailure[]): void {
  for (const failure of failures) {
    const outcome = failure.code === 'dismounted-unsaved' ? 'unsaved' : 'stillOpen';
    const message = t(`desktop:notify.${outcome}`, { drive: slotLabel(failure.slot) });
    void notify({ message, detail: problemOf(failure), important: true });
  }
}
