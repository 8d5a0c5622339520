import { makeStyles, mergeClasses, tokens } from '@fluentui/react-components';
import { LockClosed16Filled } from '@fluentui/react-icons';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { PlannedPartition } from '../../../../../core/pure';
import { formatSize } from '../../../../text';
import { Stack } from '../../../parts/layout';

const useStyles = makeStyles({
  title: { fontWeight: tokens.fontWeightSemibold },
  disk: { display: 'flex', flexWrap: 'wrap', gap: '3px', margin: 0, padding: 0, listStyleType: 'none' },
  partition: {
    flexBasis: '68px',
    padding: '6px 8px',
    whiteSpace: 'nowrap',
    border: `1px solid ${tokens.colorNeutralStroke1}`,
    borderRadius: tokens.borderRadiusMedium,
    backgroundColor: tokens.colorNeutralBackground3,
  },
  encrypted: {
    color: tokens.colorNeutralForegroundOnBrand,
    border: `1px solid ${tokens.colorBrandBackground}`,
    backgroundColor: tokens.colorBrandBackground,
  },
  added: { border: `1px dashed ${tokens.colorBrandStroke1}`, backgroundColor: tokens.colorBrandBackground2 },
  use: { display: 'flex', alignItems: 'center', gap: '4px', fontWeight: tokens.fontWeightSemibold },
  size: { fontSize: tokens.fontSizeBase200 },
});

/** Draws a disk's partitions in a row. Each has room for its name, and beyond that a share by its size. */
export function DiskPicture({ title, partitions }: { title: string; partitions: PlannedPartition[] }): ReactNode {
  const { t, i18n } = useTranslation('system');
  const styles = useStyles();
  return (
    <Stack gap={4}>
      <div className={styles.title}>{title}</div>
      <ul className={styles.disk} aria-label={title} dir="ltr">
        {partitions.map(({ path, use, bytes, encrypted }) => (
          <li
            key={path}
            title={path}
            style={{ flexGrow: bytes / 2 ** 20 }}
            className={mergeClasses(styles.partition, encrypted && styles.encrypted, !path && styles.added)}
          >
            <div className={styles.use}>
              {encrypted && <LockClosed16Filled aria-label={t('plan.encrypted')} />}
              {use || path}
            </div>
            <div className={styles.size}>
              <bdi>{formatSize(i18n, bytes)}</bdi>
            </div>
          </li>
        ))}
      </ul>
    </Stack>
  );
}
