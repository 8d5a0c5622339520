import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { pickFile, pickNewFile } from '../../frame/pickers';
import { PathField } from '../../parts/fields';
import { pickDevice } from '../volumes/volume-sources';

interface RescueTargetProps {
  value: string;
  isNew: boolean;
  disabled?: boolean;
  onChange(path: string): void;
}

/** The box for a Rescue Disk's device or file. With `isNew` the file need not exist. */
export function RescueTargetField({ isNew, ...field }: RescueTargetProps): ReactNode {
  const { t } = useTranslation('system');
  const sources = [
    { label: t('main:commands.selectDevice'), pick: pickDevice },
    {
      label: t('main:commands.selectFile'),
      pick: (near: string) => (isNew ? pickNewFile : pickFile)(t('rescue.title'), near),
    },
  ];
  return <PathField label={t('rescue.target')} sources={sources} {...field} />;
}
