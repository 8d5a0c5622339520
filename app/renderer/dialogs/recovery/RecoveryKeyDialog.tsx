import { Button } from '@fluentui/react-components';
import { DocumentPdf20Regular, DocumentText20Regular, Print20Regular } from '@fluentui/react-icons';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { useForgetting } from '../../frame/forgetting';
import { pickNewFile } from '../../frame/pickers';
import { toCredentials, type CredentialsDraft } from '../../parts/credentials';
import { DialogFrame } from '../../parts/DialogFrame';
import { Row } from '../../parts/layout';
import { attempt } from '../../parts/messages';
import { Note } from '../../parts/Note';
import { ProgressView } from '../../parts/ProgressView';
import { useWork } from '../../parts/use-work';

interface RecoveryKeyProps extends DialogProps<boolean> {
  path: string;
  credentials: CredentialsDraft;
}

/** Prints or saves a volume's recovery key. It closes with whether the user has done either. */
export default function RecoveryKeyDialog({ path, credentials, close }: RecoveryKeyProps): ReactNode {
  const { t } = useTranslation('files');
  const [outcome, setOutcome] = useState<string>();
  const work = useWork();
  useForgetting(close);

  async function print(): Promise<void> {
    await work.run((watch) => call('printRecoverySheet', { path, credentials: toCredentials(credentials) }, watch));
    setOutcome(t('window.printed'));
  }

  async function save(name: 'saveRecoveryKey' | 'saveRecoverySheet'): Promise<void> {
    const file = await pickNewFile(t('sheet.title'));
    if (!file) return;
    await work.run((watch) => call(name, { path, file, credentials: toCredentials(credentials) }, watch));
    setOutcome(t('window.saved', { file }));
  }

  const ways = [
    { label: 'print', icon: <Print20Regular />, run: print },
    { label: 'savePdf', icon: <DocumentPdf20Regular />, run: () => save('saveRecoverySheet') },
    { label: 'saveText', icon: <DocumentText20Regular />, run: () => save('saveRecoveryKey') },
  ];
  return (
    <DialogFrame
      title={t('window.recoveryTitle')}
      subject={path}
      width={580}
      status={work.running && <ProgressView progress={work.progress} />}
      onCancel={work.running ? work.cancel : () => close(outcome !== undefined)}
    >
      <p>{t('window.recoveryPurpose')}</p>
      <Note warning>{t('recovery.opensAlone')}</Note>
      <p>
        {t('recovery.revoked')} {t('recovery.notBackup')}
      </p>
      <Row>
        {ways.map(({ label, icon, run }, index) => (
          <Button
            key={label}
            icon={icon}
            appearance={index === 0 ? 'primary' : 'secondary'}
            disabledFocusable={work.running}
            onClick={() => attempt(run)}
          >
            {t(`window.${label}`)}
          </Button>
        ))}
      </Row>
      <p role="status" style={{ overflowWrap: 'anywhere' }}>
        {outcome}
      </p>
    </DialogFrame>
  );
}
