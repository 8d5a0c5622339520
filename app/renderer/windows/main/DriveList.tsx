import { tokens } from '@fluentui/react-components';
import { HardDrive20Filled, HardDrive20Regular, Warning20Filled } from '@fluentui/react-icons';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { cipherLabel, isLost, LETTER_SLOTS, parseLetter, slotLabel, type MountedVolume } from '../../../../core/pure';
import { formatSize } from '../../../text';
import { runCommand } from '../../commands';
import { FREE_ROW_MENU, groupsOf, MOUNTED_ROW_MENU } from '../../commands/menus';
import { selectedState, selectedVolume, useSelection } from '../../commands/selection';
import { useShared } from '../../frame/shared-state';
import { ListView, type Column } from '../../parts/ListView';
import { useMenu } from '../../parts/use-menu';
import { typeOf } from '../../parts/volume-words';

interface Drive {
  slot: number;
  lost: boolean;
  volume?: MountedVolume;
}

const LETTERS = Array.from({ length: LETTER_SLOTS }, (_, index) => index + 1);

function DriveName({ slot, lost, volume }: Drive): ReactNode {
  const troubled = lost || volume?.hostError || volume?.filesystemDamaged || volume?.protection === 'triggered';
  const Icon = troubled ? Warning20Filled : volume ? HardDrive20Filled : HardDrive20Regular;
  const color = troubled
    ? tokens.colorStatusWarningForeground1
    : volume
      ? tokens.colorBrandForeground1
      : tokens.colorNeutralForeground4;
  return (
    <span style={{ display: 'flex', alignItems: 'center', gap: 8, fontWeight: volume && 600 }}>
      <Icon style={{ color }} />
      <bdi dir="ltr">{slotLabel(slot)}</bdi>
    </span>
  );
}

export function DriveList(): ReactNode {
  const { t, i18n } = useTranslation('main');
  const { slots, freeSpace } = useShared();
  const selected = useSelection(({ slot }) => slot);
  const menu = useMenu();
  const drives = [...new Set([...LETTERS, ...slots.map(({ slot }) => slot)])].map((slot): Drive => {
    const state = slots.find((each) => each.slot === slot);
    return { slot, lost: state !== undefined && isLost(state), volume: state && !isLost(state) ? state : undefined };
  });
  const size = (bytes?: number): string => (bytes === undefined ? '' : formatSize(i18n, bytes));
  const columns: Column<Drive>[] = [
    { title: t('columns.drive'), width: 'minmax(76px, auto)', cell: (drive) => <DriveName {...drive} /> },
    { title: t('columns.volume'), cell: ({ lost, volume }) => (lost ? t('lost') : volume?.label || volume?.path) },
    { title: t('columns.size'), width: 'minmax(84px, auto)', numeric: true, cell: ({ volume }) => size(volume?.size) },
    { title: t('columns.free'), width: 'minmax(84px, auto)', numeric: true, cell: ({ slot }) => size(freeSpace[slot]) },
    { title: t('columns.algorithm'), width: 'auto', cell: ({ volume }) => volume && cipherLabel(volume.cipher) },
    { title: t('columns.type'), width: 'minmax(84px, auto)', cell: ({ volume }) => volume && typeOf(volume) },
  ];
  return (
    <>
      <ListView
        label={t('drives')}
        autoFocus
        columns={columns}
        rows={drives}
        keyOf={({ slot }) => slot}
        selected={[selected]}
        onSelect={([slot]) => useSelection.setState({ slot })}
        findByCharacter={(letter) => drives.find(({ slot }) => slot === parseLetter(letter))}
        onEnter={() => runCommand(selectedState() ? 'dismount' : 'mount')}
        onActivate={() =>
          runCommand(
            !selectedState()
              ? 'mount'
              : selectedVolume()?.directory
                ? 'open'
                : selectedVolume()
                  ? 'properties'
                  : 'dismount',
          )
        }
        onMenu={(anchor) =>
          menu.open({
            label: t('drives'),
            anchor,
            groups: groupsOf(selectedState() ? MOUNTED_ROW_MENU : FREE_ROW_MENU),
          })
        }
      />
      {menu.element}
    </>
  );
}
