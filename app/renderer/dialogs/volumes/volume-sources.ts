import { openDialog } from '../../frame/dialogs';
import { pickFile } from '../../frame/pickers';
import { t } from '../../frame/text';
import type { PathSource } from '../../parts/fields';

/** Lets the user choose a container, starting near a path. Undefined if the picker is cancelled. */
export const pickVolumeFile = (near?: string): Promise<string | undefined> => pickFile(t('main:pickVolume'), near);
/** Lets the user choose a disk or partition. Undefined if the dialog is cancelled. */
export const pickDevice = (): Promise<string | undefined> => openDialog(() => import('./DeviceDialog'), {});

/** Returns the Select File and Select Device buttons for a `PathField`. */
export const volumeSources = (): PathSource[] => [
  { label: t('main:commands.selectFile'), pick: pickVolumeFile },
  { label: t('main:commands.selectDevice'), pick: pickDevice },
];
