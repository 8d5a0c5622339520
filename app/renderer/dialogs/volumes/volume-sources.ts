import { openDialog } from '../../frame/dialogs';
import { pickFile } from '../../frame/pickers';
import { t } from '../../frame/text';
import type { PathSource } from '../../parts/fields';

export const pickVolumeFile = (near?: string): Promise<string | undefined> => pickFile(t('main:pickVolume'), near);
export const pickDevice = (): Promise<string | undefined> => openDialog(() => import('./DeviceDialog'), {});

export const volumeSources = (): PathSource[] => [
  { label: t('main:commands.selectFile'), pick: pickVolumeFile },
  { label: t('main:commands.selectDevice'), pick: pickDevice },
];
