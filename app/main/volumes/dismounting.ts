// Dismounting with nobody at the screen, or with the window hidden: it never prompts, and reports by notification.
import {
  dismountAll,
  dismountVolume,
  slotLabel,
  toFailure,
  withElevation,
  type Notice,
  type SlotFailure,
} from '../../../core';
import { isDismountedAnyway } from '../../shared/dismount-failures';
import { notify } from '../desktop/notifications';
import { postToWindow } from '../state/inbox';
import { noticeText, problemOf, t } from '../state/text';
import { refreshSlots } from './slots';

const FOR_THE_DESKTOP: Notice['code'][] = ['host-slow', 'host-full'];

// The desktop may keep notifications, and none must record that a hidden volume exists. So only the notices listed
// above become notifications, and the others go to the window.
function showNotice(notice: Notice, ended: Promise<unknown>): void {
  if (FOR_THE_DESKTOP.includes(notice.code)) {
    void notify({ message: noticeText(notice), important: true, inWindow: { notice }, until: ended });
  } else {
    postToWindow({ notice });
  }
}

/**
 * Dismounts one drive slot or all without any prompt, and returns the failures. A volume that is not mounted is no
 * failure.
 */
export async function dismountUnattended(which: number | 'all', force: boolean): Promise<SlotFailure[]> {
  const onNotice = (notice: Notice): void => showNotice(notice, Promise.allSettled([dismounting]));
  const dismounting: Promise<SlotFailure[]> = withElevation('never', (elevation) =>
    which === 'all'
      ? dismountAll({ force }, { elevation, onNotice })
      : dismountVolume(which, { force }, { elevation, onNotice }).then(
          () => [],
          (error: unknown) => [{ ...toFailure(error), slot: which }],
        ),
  );
  const failures = await dismounting;
  await refreshSlots();
  return failures.filter(({ code }) => code !== 'not-mounted');
}

/** Tells the user of each failed dismount by a notification, or in the window if it concerns a hidden volume. */
export function reportFailures(failures: SlotFailure[]): void {
  for (const failure of failures) {
    const outcome = isDismountedAnyway(failure) ? 'unsaved' : 'stillOpen';
    const message = t(`desktop:notify.${outcome}`, { drive: slotLabel(failure.slot) });
    if (failure.code === 'dismounted-protected') postToWindow({ failure });
    else void notify({ message, detail: problemOf(failure), important: true });
  }
}
