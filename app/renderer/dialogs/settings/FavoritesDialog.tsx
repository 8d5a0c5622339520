import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { MAX_PIM, type Favorite } from '../../../../core/pure';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { pickFile, pickFolder } from '../../frame/pickers';
import { Check } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { FavoriteList } from '../../parts/FavoriteList';
import { PathField, TextField } from '../../parts/fields';
import { Grow, Hint, Row, Stack } from '../../parts/layout';
import { LetterChoice } from '../../parts/LetterChoice';
import { Note } from '../../parts/Note';
import { DerivationFields, PimField } from '../credentials/CredentialsFields';

const FLAGS = [
  'readOnly',
  'removable',
  'noAdmin',
  'openAfterMount',
  'mountOnLogon',
  'mountOnArrival',
  'skipHotKey',
  'useVolumeId',
] as const;

const hasUsableDirectory = ({ directory = '/' }: Favorite): boolean => directory.startsWith('/');

function FavoriteFields({
  favorite,
  change,
}: {
  favorite: Favorite;
  change(part: Partial<Favorite>): void;
}): ReactNode {
  const { t } = useTranslation('dialogs');
  const [shown, setShown] = useState(false);
  return (
    <div style={{ display: 'grid', gridTemplateColumns: 'minmax(0, 1.15fr) minmax(0, 1fr)', gap: 24 }}>
      <Stack gap={6}>
        <Row>
          <Grow>
            <TextField
              label={t('favorites.label')}
              maxLength={256}
              value={favorite.label ?? ''}
              onChange={(label) => change({ label })}
            />
          </Grow>
          <Grow>
            <LetterChoice value={favorite.slot} onChange={(slot) => change({ slot })} />
          </Grow>
        </Row>
        <PathField
          label={t('main:columns.volume')}
          value={favorite.path}
          sources={[{ label: t('main:locate.button'), pick: (near) => pickFile(t('main:pickVolume'), near) }]}
          onChange={(path) => change({ path })}
        />
        <PathField
          label={t('options.directory')}
          value={favorite.directory ?? ''}
          error={hasUsableDirectory(favorite) ? undefined : t('favorites.directoryRelative')}
          sources={[{ label: t('common:browse'), pick: (near) => pickFolder(t('options.directory'), near) }]}
          onChange={(directory) => change({ directory: directory || undefined })}
        />
        <DerivationFields value={{ kdf: favorite.kdf, trueCrypt: favorite.trueCrypt === true }} onChange={change} />
        <Row style={{ alignItems: 'end', columnGap: 16 }}>
          <Grow>
            <PimField
              value={String(favorite.pim || '')}
              shown={shown}
              onChange={(pim) => {
                if (/^\d*$/.test(pim) && Number(pim) <= MAX_PIM) change({ pim: Number(pim) });
              }}
            />
          </Grow>
          <Check label={t('common:displayPim')} checked={shown} onChange={setShown} />
        </Row>
        <Hint>{t('favorites.pimStored')}</Hint>
      </Stack>
      <Stack gap={0}>
        {FLAGS.map((flag) => (
          <Check
            key={flag}
            label={t(`favorites.${flag}`)}
            hint={flag === 'mountOnLogon' && favorite.mountOnLogon ? t('favorites.mountOnLogonHint') : undefined}
            checked={favorite[flag]}
            disabled={flag === 'useVolumeId' && !favorite.volumeId}
            onChange={(on) => change({ [flag]: on })}
          />
        ))}
      </Stack>
    </div>
  );
}

/** Edits and saves the favorites. With `lacksPim` it warns that the one selected at first still needs its PIM. */
export default function FavoritesDialog({
  initial,
  selected,
  lacksPim,
  close,
}: { initial: Favorite[]; selected: number; lacksPim?: boolean } & DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const [favorites, setFavorites] = useState(initial);
  const [index, setIndex] = useState(selected);
  const favorite: Favorite | undefined = favorites[index];

  return (
    <DialogFrame
      title={t('favorites.title')}
      width={780}
      onCancel={close}
      onSubmit={() => call('saveFavorites', favorites).then(() => close())}
      submitDisabled={favorites.some((each) => !each.path || !hasUsableDirectory(each))}
    >
      <FavoriteList
        favorites={favorites}
        index={index}
        empty={t('favorites.none')}
        onChange={setFavorites}
        onSelect={setIndex}
      />
      {lacksPim && favorite?.path === initial[selected].path && !favorite.pim && (
        <Note warning>{t('favorites.lacksPim')}</Note>
      )}
      {favorite && (
        <FavoriteFields
          key={index}
          favorite={favorite}
          change={(part) => setFavorites(favorites.with(index, { ...favorite, ...part }))}
        />
      )}
    </DialogFrame>
  );
}
