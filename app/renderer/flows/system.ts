import { call } from '../frame/bridge';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { confirm } from '../parts/messages';
import { withWait } from '../parts/wait';

/** Undoes the set-up of a system that is not yet encrypted. False if the user thinks better of it. */
export async function decryptSystem(): Promise<boolean> {
  const message = t(
    useShared.getState().system.stage === 'encrypted' ? 'system:confirm.decrypt' : 'system:confirm.undo',
  );
  if (!(await confirm({ kind: 'warning', message, detail: t('common:goOn'), defaultNo: true }))) return false;
  await withWait(t('system:title'), (watch) => call('decryptSystem', undefined, watch), { cancellable: false });
  return true;
}
