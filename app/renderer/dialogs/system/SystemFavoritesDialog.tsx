import { Button } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { MAX_PIM, type SystemFavorite } from '../../../../core/pure';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { Check } from '../../parts/controls';
import { EMPTY_DRAFT } from '../../parts/credentials';
import { DialogFrame } from '../../parts/DialogFrame';
import { FavoriteList } from '../../parts/FavoriteList';
import { PathField, TextField } from '../../parts/fields';
import { Hint, Stack } from '../../parts/layout';
import { LetterChoice } from '../../parts/LetterChoice';
import { useWork } from '../../parts/use-work';
import { KeyfilesRow, PimField } from '../credentials/CredentialsFields';
import { volumeSources } from '../volumes/volume-sources';

function Fields({
  favorite,
  change,
}: {
  favorite: SystemFavorite;
  change(part: Partial<SystemFavorite>): void;
}): ReactNode {
  const { t } = useTranslation('dialogs');
  const { keyfiles = [] } = favorite;
  const [useKeyfiles, setUseKeyfiles] = useState(keyfiles.length > 0);
  return (
    <Stack gap={8}>
      <PathField
        label={t('main:columns.volume')}
        value={favorite.path}
        sources={volumeSources()}
        onChange={(path) => change({ path, kdf: undefined })}
      />
      <div style={{ display: 'grid', gridTemplateColumns: 'repeat(3, minmax(0, 1fr))', gap: 12, alignItems: 'end' }}>
        <TextField
          label={t('favorites.label')}
          maxLength={256}
          value={favorite.label ?? ''}
          onChange={(label) => change({ label })}
        />
        <LetterChoice value={favorite.slot} onChange={(slot) => change({ slot })} />
        <PimField
          value={String(favorite.pim || '')}
          onChange={(pim) => {
            if (/^\d*$/.test(pim) && Number(pim) <= MAX_PIM) change({ pim: Number(pim) });
          }}
        />
      </div>
      <Stack gap={0}>
        <Check
          label={t('favorites.readOnly')}
          checked={favorite.readOnly}
          onChange={(readOnly) => change({ readOnly })}
        />
        <Check
          label={t('system:favorites.adminOnly')}
          checked={favorite.adminOnly}
          onChange={(adminOnly) => change({ adminOnly })}
        />
        <KeyfilesRow
          value={{ ...EMPTY_DRAFT, keyfiles, useKeyfiles }}
          onChange={(draft) => {
            setUseKeyfiles(draft.useKeyfiles);
            change({ keyfiles: draft.useKeyfiles ? draft.keyfiles : [] });
          }}
        />
      </Stack>
    </Stack>
  );
}

/** Edits and saves the volumes that are mounted when the system starts. */
export default function SystemFavoritesDialog({
  initial,
  selected,
  close,
}: { initial: SystemFavorite[]; selected: number } & DialogProps): ReactNode {
  const { t } = useTranslation('system');
  const [favorites, setFavorites] = useState(initial);
  const [index, setIndex] = useState(selected);
  const work = useWork();
  const favorite: SystemFavorite | undefined = favorites[index];

  function add(): void {
    setFavorites([...favorites, { path: '' }]);
    setIndex(favorites.length);
  }

  return (
    <DialogFrame
      title={t('system:favorites.title')}
      width={740}
      onCancel={close}
      onSubmit={() => work.run((watch) => call('saveSystemFavorites', favorites, watch)).then(() => close())}
      submitDisabled={work.running || favorites.some(({ path }) => !path)}
    >
      <Hint>{t('system:favorites.purpose')}</Hint>
      <FavoriteList
        favorites={favorites}
        index={index}
        empty={t('system:favorites.none')}
        onChange={setFavorites}
        onSelect={setIndex}
      >
        <Button onClick={add}>{t('system:favorites.add')}</Button>
      </FavoriteList>
      {favorite && (
        <Fields
          key={`${index}/${favorites.length}`}
          favorite={favorite}
          change={(part) => setFavorites(favorites.with(index, { ...favorite, ...part }))}
        />
      )}
    </DialogFrame>
  );
}
