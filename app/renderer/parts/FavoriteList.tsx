import { Button } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { slotLabel } from '../../../core/pure';
import { Stack } from './layout';
import { ListView } from './ListView';

interface FavoriteListProps<Item> {
  favorites: Item[];
  index: number;
  empty: string;
  onChange(favorites: Item[]): void;
  onSelect(index: number): void;
  /** Further buttons. */
  children?: ReactNode;
}

/** A list of favorites, with buttons that reorder and remove them. */
export function FavoriteList<Item extends { path: string; slot?: number; label?: string }>({
  favorites,
  index,
  empty,
  onChange,
  onSelect,
  children,
}: FavoriteListProps<Item>): ReactNode {
  const { t } = useTranslation('dialogs');

  function move(step: number): void {
    onChange(favorites.toSpliced(index, 1).toSpliced(index + step, 0, favorites[index]));
    onSelect(index + step);
  }

  function remove(): void {
    onChange(favorites.toSpliced(index, 1));
    onSelect(Math.max(Math.min(index, favorites.length - 2), 0));
  }

  return (
    <div style={{ display: 'grid', gridTemplateColumns: '1fr auto', gap: 12 }}>
      <ListView
        label={t('favorites.title')}
        height={168}
        columns={[
          { title: t('main:columns.drive'), width: 'auto', cell: ([, { slot }]) => slot && slotLabel(slot) },
          { title: t('favorites.label'), width: 'minmax(0, 0.5fr)', cell: ([, { label }]) => label },
          { title: t('main:columns.volume'), cell: ([, { path }]) => path },
        ]}
        rows={[...favorites.entries()]}
        keyOf={([position]) => position}
        selected={[index]}
        onSelect={([position]) => onSelect(position)}
        empty={empty}
      />
      <Stack gap={8}>
        {children}
        <Button disabledFocusable={index === 0} onClick={() => move(-1)}>
          {t('favorites.up')}
        </Button>
        <Button disabledFocusable={index >= favorites.length - 1} onClick={() => move(1)}>
          {t('favorites.down')}
        </Button>
        <Button disabledFocusable={!favorites[index]} onClick={remove}>
          {t('common:remove')}
        </Button>
      </Stack>
    </div>
  );
}
