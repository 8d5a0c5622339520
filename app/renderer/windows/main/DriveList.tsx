import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import {
  cipherLabel,
  isLost,
  LETTER_SLOTS,
  parseLetter,
  placeFavorites,
  volumeOfFavorite,
} from '../../../../core/pure';
import type { SharedState } from '../../../shared/state';
import { formatSize } from '../../../text';
import { runCommand, type CommandId } from '../../commands';
import {
  FAVORITE_ROW_MENU,
  FREE_ROW_MENU,
  groupsOf,
  MOUNTED_ROW_MENU,
  SYSTEM_ROW_MENU,
  type MenuLayout,
} from '../../commands/menus';
import {
  isSystemSelected,
  selectedFavorite,
  selectedState,
  selectedVolume,
  selectSlot,
  SYSTEM_ROW,
  useSelection,
} from '../../commands/selection';
import { useShared } from '../../frame/shared-state';
import { ListView, type Column } from '../../parts/ListView';
import { useMenu } from '../../parts/use-menu';
import { typeOf } from '../../parts/volume-names';
import { LetterCell, VolumeCell, type Drive } from './DriveCells';
import { useNewMounts } from './use-new-mounts';

const LETTERS = Array.from({ length: LETTER_SLOTS }, (_, index) => index + 1);

function drivesOf(shared: SharedState, selected: number): Drive[] {
  const places = placeFavorites(shared);
  const always = shared.preferences.hideEmptyLetters ? [] : LETTERS;
  const shown = new Set([...always, ...shared.slots.map(({ slot }) => slot), ...places.keys(), selected]);
  if (shared.system.partitions[0]?.device) shown.add(SYSTEM_ROW);
  return [...shown]
    .sort((one, other) => one - other)
    .map((slot) => {
      if (slot === SYSTEM_ROW) return { slot, lost: false, system: shared.system };
      const state = shared.slots.find((each) => each.slot === slot);
      const volume = state && !isLost(state) ? state : undefined;
      const mountedFavorite = volume && shared.favorites.find((each) => volumeOfFavorite(each, [volume]));
      return { slot, lost: state !== undefined && !volume, volume, favorite: places.get(slot), mountedFavorite };
    });
}

function doubleClickCommand(): CommandId {
  if (isSystemSelected()) return 'systemProperties';
  if (!selectedState()) return 'mount';
  const volume = selectedVolume();
  if (!volume) return 'dismount';
  return volume.directory ? 'open' : 'properties';
}

function rowMenu(hidesEmpty: boolean): MenuLayout {
  if (isSystemSelected()) return SYSTEM_ROW_MENU;
  const unmounted = selectedFavorite() ? FAVORITE_ROW_MENU : FREE_ROW_MENU;
  const own = selectedState() ? MOUNTED_ROW_MENU : unmounted;
  return [...own, [hidesEmpty ? 'showEmptyLetters' : 'hideEmptyLetters']];
}

/** The main window's list of drive letters, with their volumes and favorites. */
export function DriveList(): ReactNode {
  const { t, i18n } = useTranslation('main');
  const shared = useShared();
  const { freeSpace, lastFreeSpace, preferences } = shared;
  const selected = useSelection(({ slot }) => slot);
  const menu = useMenu();
  const drives = drivesOf(shared, selected);
  const mounts = useNewMounts();
  const size = (bytes?: number): string => (bytes === undefined ? '' : formatSize(i18n, bytes));
  const columns: Column<Drive>[] = [
    { title: t('columns.drive'), width: 'auto', cell: (drive) => <LetterCell {...drive} /> },
    { title: t('columns.volume'), cell: (drive) => <VolumeCell {...drive} /> },
    {
      title: t('columns.size'),
      width: 'minmax(64px, auto)',
      numeric: true,
      cell: ({ volume, system }) => size((volume ?? system?.partitions[0])?.size),
    },
    {
      title: t('columns.free'),
      width: 'minmax(64px, auto)',
      numeric: true,
      cell: ({ slot, favorite }) => size(favorite ? lastFreeSpace[favorite.path] : freeSpace[slot]),
    },
    {
      title: t('columns.algorithm'),
      width: 'auto',
      cell: ({ volume, system }) => (volume ?? system) && cipherLabel((volume ?? system)!.cipher!),
    },
    {
      title: t('columns.type'),
      width: 'minmax(64px, auto)',
      cell: ({ volume, system }) => (system ? t('types.system') : volume && typeOf(volume)),
    },
  ];
  return (
    <>
      <ListView
        label={t('drives')}
        autoFocus
        revealKey={mounts}
        columns={columns}
        rows={drives}
        keyOf={({ slot }) => slot}
        selected={[selected]}
        onSelect={([slot]) => selectSlot(slot)}
        findByCharacter={(letter) => drives.find(({ slot }) => slot === parseLetter(letter))}
        onEnter={() => runCommand(selectedState() ? 'dismount' : doubleClickCommand())}
        onActivate={() => runCommand(doubleClickCommand())}
        onMenu={(anchor) =>
          menu.open({
            label: t('drives'),
            anchor,
            groups: groupsOf(rowMenu(preferences.hideEmptyLetters)),
          })
        }
      />
      {menu.element}
    </>
  );
}
