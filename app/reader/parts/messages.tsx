import { makeStyles, tokens } from '@fluentui/react-components';
import { ErrorCircle20Filled } from '@fluentui/react-icons';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Failure, Notice } from '../../../core/pure';
import { Note } from '../../renderer/parts/Note';

const useStyles = makeStyles({
  failure: {
    display: 'grid',
    gridTemplateColumns: 'auto 1fr',
    gap: '10px',
    padding: '10px 12px',
    borderRadius: tokens.borderRadiusLarge,
    overflowWrap: 'anywhere',
    backgroundColor: tokens.colorStatusDangerBackground1,
  },
});

/** Shows a problem and its next step. Where Coffer's own advice names a menu or an option, the reader has other advice. */
export function FailureNote({ failure: { code, details } }: { failure: Failure }): ReactNode {
  const { t } = useTranslation('reader');
  return (
    <div role="alert" className={useStyles().failure}>
      <ErrorCircle20Filled style={{ color: tokens.colorStatusDangerForeground1 }} />
      <div>
        <p style={{ fontWeight: 600 }}>{t(`errors:errors.${code}.problem`, { replace: details })}</p>
        <p>{t([`advice.${code}`, `errors:errors.${code}.advice`], { replace: details })}</p>
      </div>
    </div>
  );
}

/** Shows what was noticed while the volume was opened. */
export function NoticeNote({ notice: { code, details = {} } }: { notice: Notice }): ReactNode {
  const { t } = useTranslation('reader');
  return <Note warning>{t([`notices.${code}`, `errors:notices.${code}`], { replace: details })}</Note>;
}
