import { isLost, slotLabel, toFailure, type Failure, type Notice } from '../../../core/pure';
import { isDismountedAnyway } from '../../shared/dismount-failures';
import { describeNotice } from '../../text';
import { call, type Watch } from '../frame/bridge';
import { useShared } from '../frame/shared-state';
import { t, text } from '../frame/text';
import { choose, failureMessage, showFailure, showNotices } from '../parts/messages';
import { nameOfSlot } from '../parts/volume-names';
import { withWait } from '../parts/wait';

const FORCEABLE = ['volume-busy', 'volume-busy-unknown', 'volume-holds-volume', 'volume-lost'];
const WAIT_OPTIONS = { cancellable: false, optional: true };

/** Says why a dismount failed, and offers to retry or force it where that may help. False if the volume stays. */
async function afterRefusal(slot: number, failure: Failure): Promise<boolean> {
  if (!FORCEABLE.includes(failure.code)) {
    await showFailure(failure);
    return isDismountedAnyway(failure);
  }
  const choice = await choose({
    kind: 'warning',
    message: failureMessage(failure).message,
    detail: t('main:busy.detail'),
    choices: [
      { id: 'retry', label: t('common:retry') },
      { id: 'force', label: t('main:busy.force') },
      { id: 'cancel', label: t('common:cancel') },
    ],
  });
  if (choice !== 'retry' && choice !== 'force') return false;
  return dismount(slot, choice === 'force');
}

interface Dismounting<Result> {
  title: string;
  subject?: string;
  run(watch: Watch): Promise<Result>;
  /** Forces the dismount of the volumes that cannot write their data because the host's disk is full. */
  forceHeld(): Promise<unknown>;
}

/**
 * Runs a dismount behind a wait dialog. If the host's disk is full, the dismount may never end, so the dialog is then
 * replaced by a choice between waiting and forcing it.
 */
async function waitOrForce<Result>(dismounting: Dismounting<Result>): Promise<Result> {
  const { title, subject, run, forceHeld } = dismounting;
  const later: Notice[] = [];
  let held: Notice | undefined;
  let running!: Promise<Result>;
  const untilDoneOrHeld = (watch: Required<Watch>): Promise<unknown> =>
    new Promise((resolve, reject) => {
      function onNotice(notice: Notice): void {
        if (held) {
          later.push(notice);
        } else if (notice.code !== 'host-full') {
          watch.onNotice(notice);
        } else {
          held = notice;
          resolve(undefined);
        }
      }
      running = run({ ...watch, onNotice });
      running.then(resolve, reject);
    });
  await withWait(title, untilDoneOrHeld, { ...WAIT_OPTIONS, subject });
  if (!held) return running;
  const choice = await choose({
    kind: 'warning',
    message: describeNotice(text, held),
    choices: [
      { id: 'wait', label: t('main:busy.wait') },
      { id: 'force', label: t('main:busy.force') },
    ],
    defaultChoice: 'wait',
  });
  if (choice === 'force') {
    // The dismount that is waiting ends with this one, and reports the outcome to the user.
    forceHeld().catch((error: unknown) => console.warn('Forcing a dismount failed:', toFailure(error).code));
  }
  const result = await running;
  await showNotices(later);
  return result;
}

/** Dismounts one volume, and tells the user why if it cannot. False if the volume stays. */
export async function dismount(slot: number, force = false): Promise<boolean> {
  const dismounting: Dismounting<unknown> = {
    title: t('main:dismounting', { drive: slotLabel(slot) }),
    subject: nameOfSlot(slot),
    run: (watch) => call('dismount', { slot, force }, watch),
    forceHeld: () => call('dismount', { slot, force: true }),
  };
  try {
    await waitOrForce(dismounting);
    return true;
  } catch (error) {
    const failure = toFailure(error);
    return failure.code === 'not-mounted' || afterRefusal(slot, failure);
  }
}

/** Forces the dismount of only those volumes whose host's disk is full. Others may still have unsaved files open. */
function forceAllHeld(): Promise<unknown> {
  const held = useShared.getState().slots.filter((state) => !isLost(state) && state.hostFull);
  return Promise.all(held.map(({ slot }) => call('dismount', { slot, force: true })));
}

/** Dismounts every volume, and tells the user of each that it cannot. */
export async function dismountAll(force = false): Promise<void> {
  const failures = await waitOrForce({
    title: t('main:buttons.dismountAll'),
    run: (watch) => call('dismountAll', { force }, watch),
    forceHeld: forceAllHeld,
  });
  for (const failure of failures) await afterRefusal(failure.slot, failure);
}
