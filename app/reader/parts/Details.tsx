import { Button, makeStyles, tokens } from '@fluentui/react-components';
import { ArrowDownload20Regular, Dismiss20Regular } from '@fluentui/react-icons';
import type { ReactNode, Ref } from 'react';
import { useTranslation } from 'react-i18next';
import type { Entry } from '../../../core/reader/file-tree';
import { shownName } from '../../../core/reader/names';
import { Grow, Hint, Row, Stack } from '../../renderer/parts/layout';
import { formatSize } from '../../text';
import type { Session } from '../work/session';
import { FilePreview, PreviewMessage } from './FilePreview';

const useStyles = makeStyles({
  details: {
    display: 'flex',
    flexDirection: 'column',
    gap: '10px',
    minBlockSize: 0,
    padding: '12px',
    overflowY: 'auto',
    border: `1px solid ${tokens.colorNeutralStroke2}`,
    borderRadius: tokens.borderRadiusXLarge,
    backgroundColor: tokens.colorNeutralBackground1,
  },
  name: { fontSize: tokens.fontSizeBase300, fontWeight: tokens.fontWeightSemibold, overflowWrap: 'anywhere' },
});

interface DetailsProps {
  session: Session;
  entry?: Entry;
  canSave: boolean;
  saveButton: Ref<HTMLButtonElement>;
  onSave(entry: Entry): void;
  /** Given where the pane takes room from the list. */
  onClose?(): void;
}

/** The selected file or folder: its name, a button that saves it, and its preview. */
export function Details({ session, entry, canSave, saveButton, onSave, onClose }: DetailsProps): ReactNode {
  const { t, i18n } = useTranslation('reader');
  const styles = useStyles();
  return (
    <section aria-label={t('details')} className={styles.details}>
      {entry && (
        <Row>
          <Grow least={120}>
            <Stack gap={0}>
              <h2 className={styles.name}>
                <bdi>{shownName(entry.path.at(-1)!)}</bdi>
              </h2>
              <Hint>{entry.isFolder ? t('columns.folder') : formatSize(i18n, entry.size)}</Hint>
            </Stack>
          </Grow>
          <Button
            ref={saveButton}
            appearance="primary"
            icon={<ArrowDownload20Regular />}
            disabledFocusable={!canSave}
            onClick={() => onSave(entry)}
          >
            {entry.isFolder ? t('saveZip') : t('save')}
          </Button>
          {onClose && (
            <Button appearance="subtle" icon={<Dismiss20Regular />} aria-label={t('common:close')} onClick={onClose} />
          )}
        </Row>
      )}
      {entry && !entry.isFolder ? (
        <FilePreview key={entry.path.join('/')} session={session} entry={entry} />
      ) : (
        <PreviewMessage>{entry ? t('preview.folder') : t('preview.nothing')}</PreviewMessage>
      )}
    </section>
  );
}
