import { slotLabel, toFailure, type Failure } from '../../../core/pure';
import { isDismountedAnyway } from '../../shared/dismount-failures';
import { call } from '../frame/bridge';
import { t } from '../frame/text';
import { choose, failureWords, showFailure } from '../parts/messages';
import { nameOfSlot } from '../parts/volume-words';
import { withWait } from '../parts/wait';

const FORCEABLE = ['volume-busy', 'volume-busy-unknown', 'volume-holds-volume', 'volume-lost'];
const MANNER = { cancellable: false, optional: true };

/** False if the volume stays. */
async function afterRefusal(slot: number, failure: Failure): Promise<boolean> {
  if (!FORCEABLE.includes(failure.code)) return (await showFailure(failure), isDismountedAnyway(failure));
  const choice = await choose({
    kind: 'warning',
    message: failureWords(failure).message,
    detail: t('main:busy.detail'),
    choices: [
      { id: 'retry', label: t('common:retry') },
      { id: 'force', label: t('main:busy.force') },
      { id: 'cancel', label: t('common:cancel') },
    ],
  });
  return (choice === 'retry' || choice === 'force') && dismount(slot, choice === 'force');
}

export async function dismount(slot: number, force = false): Promise<boolean> {
  try {
    await withWait(
      t('main:dismounting', { drive: slotLabel(slot) }),
      (watch) => call('dismount', { slot, force }, watch),
      { ...MANNER, subject: nameOfSlot(slot) },
    );
    return true;
  } catch (error) {
    return afterRefusal(slot, toFailure(error));
  }
}

export async function dismountAll(force = false): Promise<void> {
  const failures = await withWait(
    t('main:buttons.dismountAll'),
    (watch) => call('dismountAll', { force }, watch),
    MANNER,
  );
  for (const failure of failures) await afterRefusal(failure.slot, failure);
}
