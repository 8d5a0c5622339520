import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { blanked } from '../../../parts/credentials';
import type { WindowProps } from '../../window-props';
import { useOpening } from '../use-opening';
import { Wizard } from '../Wizard';
import { NEW_DRAFT, type Draft, type PageId } from './draft';
import { SYSTEM_PAGES } from './pages';

export default function SystemWizard(props: WindowProps): ReactNode {
  const { t } = useTranslation('system');
  const { key, parameters } = useOpening(props.parameters);
  return (
    <Wizard<Draft, PageId>
      key={key}
      title={t('title')}
      pages={SYSTEM_PAGES}
      first={parameters.task === 'encrypt' ? 'intro' : 'standing'}
      initial={NEW_DRAFT}
      withoutPasswords={({ credentials }) => ({ credentials: blanked(credentials) })}
      help={() => 'system-encryption'}
    />
  );
}
