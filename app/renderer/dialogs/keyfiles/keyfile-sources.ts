import { pickFiles, pickFolder } from '../../frame/pickers';
import { t } from '../../frame/text';

/** The Add buttons of the Keyfiles dialog, which are also the Keyfiles button's context menu. */
export const KEYFILE_SOURCES: { label: string; pick(): Promise<string[]> }[] = [
  { label: 'common:keyfiles.addFiles', pick: () => pickFiles(t('common:keyfiles.pickFiles')) },
  {
    label: 'common:keyfiles.addPath',
    async pick(): Promise<string[]> {
      const folder = await pickFolder(t('common:keyfiles.pickFolder'));
      return folder ? [folder] : [];
    },
  },
  {
    label: 'common:keyfiles.addToken',
    pick: async () => (await import('./token-keyfiles')).openTokenKeyfiles(true),
  },
];
