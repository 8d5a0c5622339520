import { Button } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { TokenKeyfile } from '../../../../core/pure';
import { call, type Watch } from '../../frame/bridge';
import { openDialog, type DialogProps } from '../../frame/dialogs';
import { pickFile, pickNewFile } from '../../frame/pickers';
import { DialogFrame } from '../../parts/DialogFrame';
import { Row } from '../../parts/layout';
import { ListView } from '../../parts/ListView';
import { attempt, confirm } from '../../parts/messages';
import { withWait } from '../../parts/wait';

/** Lists, imports, exports and deletes the keyfiles on tokens. With `picking`, OK closes it with the selected paths. */
export default function TokenKeyfilesDialog({
  initial,
  picking,
  close,
}: { initial: TokenKeyfile[]; picking: boolean } & DialogProps<string[]>): ReactNode {
  const { t } = useTranslation('dialogs');
  const [keyfiles, setKeyfiles] = useState(initial);
  const [selected, setSelected] = useState<string[]>([]);
  const [path] = selected;
  const title = t('tokenKeyfiles.title');
  const changing = (work: (watch: Watch) => Promise<unknown>): Promise<void> =>
    withWait(title, async (watch) => {
      await work(watch);
      setKeyfiles(await call('listTokenKeyfiles', undefined, watch));
      setSelected([]);
    });

  async function importKeyfile(): Promise<void> {
    const file = await pickFile(t('tokenKeyfiles.import'));
    if (!file) return;
    const place = await openDialog(() => import('./TokenImportDialog'), { tokens: await call('listTokens'), file });
    if (place) await changing((watch) => call('importTokenKeyfile', { ...place, file }, watch));
  }

  async function exportKeyfile(): Promise<void> {
    const file = await pickNewFile(t('tokenKeyfiles.export'));
    if (file) await changing((watch) => call('exportTokenKeyfile', { path, file }, watch));
  }

  async function deleteKeyfile(): Promise<void> {
    const sure = await confirm({ kind: 'warning', message: t('tokenKeyfiles.sure', { path }), defaultNo: true });
    if (sure) await changing((watch) => call('deleteTokenKeyfile', path, watch));
  }

  return (
    <DialogFrame
      title={title}
      width={600}
      onCancel={close}
      onSubmit={picking ? () => close(selected) : undefined}
      submitDisabled={!path}
    >
      <ListView
        label={title}
        height={200}
        multiple={picking}
        columns={[
          { title: t('tokenKeyfiles.slot'), width: 'auto', cell: ({ slot }) => String(slot) },
          { title: t('tokenKeyfiles.token'), cell: ({ token }) => token },
          { title: t('tokenKeyfiles.name'), cell: ({ name }) => name },
        ]}
        rows={keyfiles}
        keyOf={(keyfile) => keyfile.path}
        selected={selected}
        onSelect={setSelected}
        empty={t('tokenKeyfiles.none')}
      />
      <Row>
        <Button onClick={() => attempt(importKeyfile)}>{t('tokenKeyfiles.import')}</Button>
        <Button disabledFocusable={selected.length !== 1} onClick={() => attempt(exportKeyfile)}>
          {t('tokenKeyfiles.export')}
        </Button>
        <Button disabledFocusable={selected.length !== 1} onClick={() => attempt(deleteKeyfile)}>
          {t('tokenKeyfiles.delete')}
        </Button>
      </Row>
    </DialogFrame>
  );
}
