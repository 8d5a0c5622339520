import { call } from '../../frame/bridge';
import { openDialog } from '../../frame/dialogs';
import { t } from '../../frame/text';
import { withWait } from '../../parts/wait';

/** With `picking`, resolves with the keyfiles that the user chose. */
export async function openTokenKeyfiles(picking: boolean): Promise<string[]> {
  const initial = await withWait(t('dialogs:tokenKeyfiles.title'), (watch) =>
    call('listTokenKeyfiles', undefined, watch),
  );
  return (await openDialog(() => import('./TokenKeyfilesDialog'), { initial, picking })) ?? [];
}
