import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { pickFolder } from '../../frame/pickers';
import { Check } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { PathField } from '../../parts/fields';
import { Group, Hint, Stack } from '../../parts/layout';
import { LetterChoice } from '../../parts/LetterChoice';
import { tell } from '../../parts/messages';
import { withWait } from '../../parts/wait';
import { pickVolumeFile } from '../volumes/volume-sources';

/** Copies Coffer to a removable disk, optionally with a launcher for one volume. */
export default function TravelerDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const [root, setRoot] = useState('');
  const [volume, setVolume] = useState({
    path: '',
    slot: undefined as number | undefined,
    readOnly: false,
    explore: true,
  });
  const change = (part: Partial<typeof volume>): void => setVolume({ ...volume, ...part });
  const disabled = volume.path === '';

  async function create(): Promise<void> {
    const folder = await withWait(t('traveler.title'), (watch) =>
      call('setUpTravelerDisk', { root, volume: disabled ? undefined : volume }, watch),
    );
    await tell({ kind: 'success', message: t('traveler.done', { folder }) });
    close();
  }

  return (
    <DialogFrame
      title={t('traveler.title')}
      width={560}
      onCancel={close}
      onSubmit={create}
      submitLabel={t('traveler.create')}
      submitDisabled={root === ''}
    >
      <PathField
        label={t('traveler.root')}
        value={root}
        sources={[{ label: t('common:browse'), pick: () => pickFolder(t('traveler.root')) }]}
        onChange={setRoot}
      />
      <Hint>{t('traveler.hint')}</Hint>
      <Hint>{t('traveler.reader')}</Hint>
      <Group title={t('traveler.launcher')}>
        <PathField
          label={t('traveler.volume')}
          value={volume.path}
          sources={[{ label: t('main:commands.selectFile'), pick: pickVolumeFile }]}
          onChange={(path) => change({ path })}
        />
        <LetterChoice value={volume.slot} disabled={disabled} onChange={(slot) => change({ slot })} />
        <Stack gap={0}>
          <Check
            label={t('favorites.openAfterMount')}
            disabled={disabled}
            checked={volume.explore}
            onChange={(explore) => change({ explore })}
          />
          <Check
            label={t('favorites.readOnly')}
            disabled={disabled}
            checked={volume.readOnly}
            onChange={(readOnly) => change({ readOnly })}
          />
        </Stack>
      </Group>
    </DialogFrame>
  );
}
