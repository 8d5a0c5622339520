import { call } from '../frame/bridge';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { confirm } from '../parts/messages';
import { withWait } from '../parts/wait';

/**
 * Asks for confirmation, then has the system decrypted, or its set-up undone if it is not yet encrypted. False if the
 * user declines. Throws if the main process fails.
 */
export async function decryptSystem(): Promise<boolean> {
  const message = t(
    useShared.getState().system.stage === 'encrypted' ? 'system:confirm.decrypt' : 'system:confirm.undo',
  );
  if (!(await confirm({ kind: 'warning', message, detail: t('common:goOn'), defaultNo: true }))) return false;
  await withWait(t('system:title'), (watch) => call('decryptSystem', undefined, watch), { cancellable: false });
  return true;
}
