import { makeStyles, tokens } from '@fluentui/react-components';
import {
  HardDrive20Filled,
  HardDrive20Regular,
  LockClosed20Regular,
  ShieldLock20Filled,
  Warning20Filled,
} from '@fluentui/react-icons';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import {
  slotLabel,
  troublesOf,
  type Favorite,
  type MountedVolume,
  type SystemStatus,
  type Trouble,
} from '../../../../core/pure';
import { formatAge } from '../../../text/files';
import { nameOf } from '../../parts/volume-names';

export interface Drive {
  slot: number;
  lost: boolean;
  volume?: MountedVolume;
  /** The favorite that is shown on this letter while it is not mounted. */
  favorite?: Favorite;
  /** The favorite that the mounted volume is, if any. */
  mountedFavorite?: Favorite;
  system?: SystemStatus;
}

const useStyles = makeStyles({
  letter: { display: 'flex', alignItems: 'center', gap: '8px' },
  lines: { paddingBlock: '3px', '> *': { overflow: 'hidden', textOverflow: 'ellipsis' } },
  dimmed: { color: tokens.colorNeutralForeground3 },
  second: { color: tokens.colorNeutralForeground3, fontSize: tokens.fontSizeBase200, lineHeight: '16px' },
  trouble: { fontSize: tokens.fontSizeBase200, fontWeight: tokens.fontWeightSemibold, whiteSpace: 'normal' },
});

const TROUBLE_WORDS = {
  'container-kept': 'kept',
  'container-unkept': 'unkept',
  'container-overwritten': 'overwritten',
  'container-changed': 'changed',
  'driver-died': 'driverDied',
  'host-full': 'full',
  'host-low': 'low',
} as const satisfies Record<Trouble, string>;

type TroubleWord = (typeof TROUBLE_WORDS)[Trouble] | 'waiting' | NonNullable<MountedVolume['readOnlyCause']>;

/** Returns the catalogue key of the volume's most serious problem, or undefined if it has none. */
function hostTroubleOf(volume?: MountedVolume): TroubleWord | undefined {
  if (!volume) return undefined;
  const gravest = troublesOf(volume).at(0);
  if (volume.waiting && (!gravest || gravest === 'host-low')) return 'waiting';
  return gravest ? TROUBLE_WORDS[gravest] : volume.readOnlyCause;
}

function iconOf({ lost, volume, favorite, system }: Drive): ReactNode {
  if (system) return <ShieldLock20Filled color={tokens.colorBrandForeground1} />;
  if (
    lost ||
    hostTroubleOf(volume) ||
    volume?.hostError ||
    volume?.filesystemDamaged ||
    volume?.protection === 'triggered'
  ) {
    return <Warning20Filled color={tokens.colorStatusWarningForeground1} />;
  }
  if (volume) return <HardDrive20Filled color={tokens.colorBrandForeground1} />;
  const Icon = favorite ? LockClosed20Regular : HardDrive20Regular;
  return <Icon color={tokens.colorNeutralForeground4} />;
}

/** The drive list's cell with a letter, and an icon for its state. */
export function LetterCell(drive: Drive): ReactNode {
  return (
    <span className={useStyles().letter} style={{ fontWeight: drive.volume && 600 }}>
      {iconOf(drive)}
      <bdi dir="ltr">{drive.system ? '/' : slotLabel(drive.slot)}</bdi>
    </span>
  );
}

/** A favorite's label, or else its container's name. A device's last word alone would say too little. */
const shortNameOf = ({ label, path }: Favorite): string =>
  label || (path.startsWith('/dev/') ? path : path.split('/').at(-1)!);

/** The drive list's cell with a volume's name, where its files are, its last backup and any trouble with its host. */
export function VolumeCell({ lost, volume, favorite, mountedFavorite, system }: Drive): ReactNode {
  const { t, i18n } = useTranslation('main');
  const styles = useStyles();
  if (lost) return t('lost');
  if (system) {
    const encrypted = system.partitions.filter(({ device }) => device).map(({ use }) => use);
    return (
      <div className={styles.lines}>
        <div>{t('system:thisSystem')}</div>
        <div className={styles.second}>
          <bdi dir="ltr">{encrypted.join(', ')}</bdi>
        </div>
      </div>
    );
  }
  if (!volume && !favorite) return null;
  const known = favorite ?? mountedFavorite;
  const name = known ? volume?.label || shortNameOf(known) : nameOf(volume!);
  // What a favorite remembers is the outer volume's backup.
  const backupTime = volume?.type === 'hidden' ? undefined : known?.backupTime;
  const place = volume ? (volume.directory ?? volume.device) : t('notMounted');
  const trouble = hostTroubleOf(volume);
  return (
    <div className={styles.lines} title={`${(volume ?? favorite)!.path}\n${place ?? ''}`}>
      <div className={favorite && styles.dimmed}>
        <bdi>{name}</bdi>
      </div>
      <div className={styles.second} style={favorite && { whiteSpace: 'normal' }}>
        <bdi>{place}</bdi>
      </div>
      {backupTime && (
        <div className={styles.second}>{t('files:window.lastBackup', { age: formatAge(i18n, backupTime) })}</div>
      )}
      {trouble && (
        <div className={styles.trouble}>{t(`host.${trouble}`, { name: volume?.keptAs?.split('/').at(-1) })}</div>
      )}
    </div>
  );
}
