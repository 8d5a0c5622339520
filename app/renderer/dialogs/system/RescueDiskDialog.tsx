import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { confirming } from '../../parts/confirming';
import { DialogFrame } from '../../parts/DialogFrame';
import { tell } from '../../parts/messages';
import { ProgressView } from '../../parts/ProgressView';
import { useWork } from '../../parts/use-work';
import { RescueTargetField } from './RescueTargetField';

/** Creates or verifies a Rescue Disk on a device or in a file that the user names. */
export default function RescueDiskDialog({ job, close }: { job: 'create' | 'verify' } & DialogProps): ReactNode {
  const { t } = useTranslation('system');
  const [path, setPath] = useState('');
  const work = useWork();

  async function submit(): Promise<void> {
    const create = (overwrite: boolean): Promise<void> =>
      work.run((watch) => call('createRescueDisk', { path, overwrite }, watch));
    if (job === 'verify') await work.run((watch) => call('verifyRescueDisk', path, watch));
    else if (!(await confirming(['file-exists', 'device-not-confirmed'], 'common:goOn', create))) return;
    await tell({ kind: 'success', message: t('rescue.good'), detail: t('rescue.keep') });
    close();
  }

  return (
    <DialogFrame
      title={t(`rescue.${job}`)}
      width={620}
      status={work.running && <ProgressView progress={work.progress} />}
      onCancel={work.running ? undefined : close}
      onSubmit={submit}
      submitDisabled={work.running || !path}
    >
      <p>{t('rescue.purpose')}</p>
      <RescueTargetField value={path} isNew={job === 'create'} disabled={work.running} onChange={setPath} />
    </DialogFrame>
  );
}
