import { Button } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { useStore, type StoreApi } from 'zustand';
import type { Progress } from '../../../core/pure';
import { DialogFrame } from './DialogFrame';
import { ProgressView } from './ProgressView';

interface WaitDialogProps {
  title: string;
  subject?: string;
  progress: StoreApi<Progress | undefined>;
  cancelLabel?: string;
  onCancel?(): void;
}

/** Shows the progress of work. Its button is disabled without `onCancel`, and once it has been pressed. */
export function WaitDialog({ title, subject, progress: store, cancelLabel, onCancel }: WaitDialogProps): ReactNode {
  const { t } = useTranslation('common');
  const progress = useStore(store);
  const [cancelled, setCancelled] = useState(false);
  const cancel = (): void => {
    setCancelled(onCancel !== undefined);
    onCancel?.();
  };
  const button = (
    <Button disabledFocusable={cancelled || !onCancel} onClick={cancel}>
      {cancelLabel ?? t('cancel')}
    </Button>
  );
  return (
    <DialogFrame title={title} subject={subject} width={480} onCancel={cancel} actions={button}>
      {cancelled ? <p role="status">{t('cancelling')}</p> : <ProgressView progress={progress} />}
    </DialogFrame>
  );
}
