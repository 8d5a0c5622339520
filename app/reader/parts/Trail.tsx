import { Button, makeStyles, tokens } from '@fluentui/react-components';
import { ArrowUp20Regular } from '@fluentui/react-icons';
import { Fragment, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Path } from '../../../core/reader/file-tree';
import { shownName } from '../../../core/reader/names';

/** Of a deeper path, only the root and this many of the last folders are shown. */
const SHOWN_FOLDERS = 3;

const useStyles = makeStyles({
  trail: { display: 'flex', flex: '1 1 280px', alignItems: 'center', minInlineSize: 0 },
  step: { minWidth: 0, paddingInline: '8px' },
  name: { overflow: 'hidden', textOverflow: 'ellipsis', whiteSpace: 'nowrap' },
  divider: { color: tokens.colorNeutralForeground3, whiteSpace: 'nowrap' },
});

/** The way from the volume's root to the open folder, with a button for each step and one that goes up. */
export function Trail({ root, path, onGo }: { root: string; path: Path; onGo(path: Path): void }): ReactNode {
  const { t } = useTranslation('reader');
  const styles = useStyles();
  const skipped = Math.max(path.length - SHOWN_FOLDERS, 0);
  const steps = [root, ...path].map((name, depth) => ({ name, depth })).toSpliced(1, skipped);
  return (
    <nav aria-label={t('columns.folder')} className={styles.trail}>
      <Button
        appearance="subtle"
        icon={<ArrowUp20Regular />}
        aria-label={t('up')}
        title={t('up')}
        disabledFocusable={path.length === 0}
        onClick={() => onGo(path.slice(0, -1))}
      />
      {steps.map(({ name, depth }, index) => (
        <Fragment key={depth}>
          {index > 0 && (
            <span aria-hidden className={styles.divider}>
              {index === 1 && skipped > 0 ? '› … ›' : '›'}
            </span>
          )}
          <Button
            appearance="subtle"
            className={styles.step}
            aria-current={depth === path.length ? 'location' : undefined}
            onClick={() => onGo(path.slice(0, depth))}
          >
            <bdi className={styles.name} style={{ fontWeight: depth === path.length ? 600 : undefined }}>
              {shownName(name)}
            </bdi>
          </Button>
        </Fragment>
      ))}
    </nav>
  );
}
