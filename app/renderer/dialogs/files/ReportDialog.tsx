import { makeStyles, tokens } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { DialogProps } from '../../frame/dialogs';
import MessageBox, { type Message } from '../../parts/MessageBox';

/** More lines than this would make the dialog slow, and nobody would read them there. */
const MOST_LINES = 1000;

export interface Report extends Omit<Message, 'choices'> {
  lines: { text: string; advice?: string }[];
}

const useStyles = makeStyles({
  list: {
    display: 'grid',
    gap: '6px',
    maxBlockSize: '240px',
    margin: 0,
    padding: '10px 12px',
    overflowY: 'auto',
    listStyleType: 'none',
    border: `1px solid ${tokens.colorNeutralStroke2}`,
    borderRadius: tokens.borderRadiusLarge,
    backgroundColor: tokens.colorNeutralBackground2,
  },
  advice: { color: tokens.colorNeutralForeground3 },
});

/** A message with a list under it, such as the files that could not be read. */
export default function ReportDialog({ lines, close, ...message }: Report & DialogProps): ReactNode {
  const { t } = useTranslation('files');
  const styles = useStyles();
  return (
    <MessageBox {...message} choices={[{ id: 'ok', label: t('common:ok') }]} close={() => close()}>
      {lines.length > 0 && (
        <ul className={styles.list} tabIndex={0} aria-label={t('window.details')}>
          {lines.slice(0, MOST_LINES).map(({ text, advice }, index) => (
            <li key={index}>
              <p>{text}</p>
              {advice && <p className={styles.advice}>{advice}</p>}
            </li>
          ))}
          {lines.length > MOST_LINES && <li>{t('window.more', { number: lines.length - MOST_LINES })}</li>}
        </ul>
      )}
    </MessageBox>
  );
}
