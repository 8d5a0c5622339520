import { call } from '../../frame/bridge';
import { openDialog } from '../../frame/dialogs';
import { t } from '../../frame/text';
import { withWait } from '../../parts/wait';

/**
 * Shows the keyfiles on tokens. With `picking`, resolves with those that the user chose. Throws if they cannot be
 * listed.
 */
export async function openTokenKeyfiles(picking: boolean): Promise<string[]> {
  const initial = await withWait(t('dialogs:tokenKeyfiles.title'), (watch) =>
    call('listTokenKeyfiles', undefined, watch),
  );
  return (await openDialog(() => import('./TokenKeyfilesDialog'), { initial, picking })) ?? [];
}
