import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { useShared } from '../../../frame/shared-state';
import type { WindowProps } from '../../window-props';
import { useOpening } from '../use-opening';
import { Wizard } from '../Wizard';
import { NEW_DRAFT, withoutPasswords, type Draft, type PageId } from './draft';
import { SYSTEM_PAGES } from './pages';

function firstPageFor(task: unknown): PageId {
  if (task === 'encrypt') return 'intro';
  return task === 'hide' ? 'hiddenIntro' : 'state';
}

/** The window that encrypts the system, makes a hidden one, or with no task in `parameters` shows how far that is. */
export default function SystemWizard(props: WindowProps): ReactNode {
  const { t } = useTranslation('system');
  const { key, parameters } = useOpening(props.parameters);
  return (
    <Wizard<Draft, PageId>
      key={key}
      title={t('title')}
      pages={SYSTEM_PAGES}
      first={firstPageFor(parameters.task)}
      initial={NEW_DRAFT}
      withoutPasswords={withoutPasswords}
      help={() =>
        parameters.task === 'hide' || useShared.getState().system.hidden ? 'hidden-system' : 'system-encryption'
      }
    />
  );
}
