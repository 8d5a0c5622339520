import { Button, ProgressBar } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { useStore, type StoreApi } from 'zustand';
import type { Progress } from '../../../core/portable';
import { DialogFrame } from './DialogFrame';
import { describeProgress } from './progress-words';

interface WaitDialogProps {
  title: string;
  progress: StoreApi<Progress | undefined>;
  onCancel?(): void;
}

export function WaitDialog({ title, progress: store, onCancel }: WaitDialogProps): ReactNode {
  const { t } = useTranslation('common');
  const progress = useStore(store);
  const [cancelled, setCancelled] = useState(false);
  const cancel = (): void => {
    setCancelled(onCancel !== undefined);
    onCancel?.();
  };
  const button = (
    <Button disabledFocusable={cancelled || !onCancel} onClick={cancel}>
      {t('cancel')}
    </Button>
  );
  return (
    <DialogFrame title={title} width={420} onCancel={cancel} actions={button}>
      <ProgressBar
        aria-label={title}
        thickness="large"
        value={progress && 'total' in progress && progress.total > 0 ? progress.done / progress.total : undefined}
      />
      <p role="status" style={{ minBlockSize: '2lh' }}>
        {cancelled ? t('cancelling') : describeProgress(progress)}
      </p>
    </DialogFrame>
  );
}
