import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { KEPT_DAYS, KEPT_FOLDERS, type Favorite } from '../../../../core/pure';
import { formatAge } from '../../../text/files';
import type { DialogProps } from '../../frame/dialogs';
import { pickFile, pickNewFile } from '../../frame/pickers';
import { Check } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { PathField } from '../../parts/fields';
import { Hint, Stack } from '../../parts/layout';
import { Note } from '../../parts/Note';

export interface BackupChoice {
  destination: string;
  compareContents: boolean;
}

/** Asks where a volume's backup is or is to be, starting from what its favorite remembers. */
export default function BackupDialog({
  path,
  favorite,
  close,
}: { path: string; favorite?: Favorite } & DialogProps<BackupChoice>): ReactNode {
  const { t, i18n } = useTranslation('files');
  const [destination, setDestination] = useState(favorite?.backupDestination ?? '');
  const [compareContents, setCompareContents] = useState(false);
  const lastTime = destination === favorite?.backupDestination ? favorite.backupTime : undefined;
  const title = t('window.backupTitle');
  return (
    <DialogFrame
      title={title}
      subject={path}
      width={640}
      onCancel={close}
      onSubmit={() => close({ destination, compareContents })}
      submitLabel={t('window.backUp')}
      submitDisabled={destination === ''}
    >
      <p>{t('window.backupPurpose', { days: KEPT_DAYS, newest: KEPT_FOLDERS })}</p>
      <Stack gap={4}>
        <PathField
          label={t('window.destination')}
          value={destination}
          sources={[
            { label: t('window.newBackup'), pick: (near) => pickNewFile(title, near) },
            { label: t('window.existingBackup'), pick: (near) => pickFile(title, near) },
          ]}
          onChange={setDestination}
        />
        <Hint>{lastTime ? t('window.lastBackup', { age: formatAge(i18n, lastTime) }) : t('window.otherDisk')}</Hint>
      </Stack>
      <Check label={t('window.compareContents')} checked={compareContents} onChange={setCompareContents} />
      <Note>{t('backup.omitsHidden')}</Note>
    </DialogFrame>
  );
}
