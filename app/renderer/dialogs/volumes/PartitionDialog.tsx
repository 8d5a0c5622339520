import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { withFamiliarFilesystem } from '../../../text/filesystems';
import type { DialogProps } from '../../frame/dialogs';
import { DialogFrame } from '../../parts/DialogFrame';
import { Options } from '../../parts/fields';

interface PartitionDialogProps extends DialogProps<number> {
  /** As core lists them: "1 (vfat), 5 (ext4)". */
  partitions: string;
}

/** Asks which partition inside a volume to mount, and closes with its number. */
export default function PartitionDialog({ partitions, close }: PartitionDialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const options = partitions
    .split(', ')
    .map((name) => ({ value: parseInt(name), label: t('partitions.one', { name: withFamiliarFilesystem(name) }) }));
  const [chosen, setChosen] = useState(options[0].value);
  return (
    <DialogFrame title={t('partitions.title')} width={420} onCancel={close} onSubmit={() => close(chosen)}>
      <p>{t('partitions.question')}</p>
      <Options label={t('partitions.title')} value={chosen} options={options} onChange={setChosen} />
    </DialogFrame>
  );
}
