import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { blanked } from '../../../parts/credentials';
import type { WindowProps } from '../../window-props';
import { useOpening } from '../use-opening';
import { Wizard } from '../Wizard';
import { CONVERSION_PAGES } from './conversion-pages';
import { NEW_DRAFT, type CreationPage, type Draft, type PageId } from './draft';
import { FORMAT_PAGES } from './format-pages';
import { HIDDEN_PAGES } from './hidden-pages';
import { OPENING_PAGES } from './opening-pages';
import { VOLUME_PAGES } from './volume-pages';

const PAGES: Record<PageId, CreationPage> = {
  ...OPENING_PAGES,
  ...VOLUME_PAGES,
  ...FORMAT_PAGES,
  ...HIDDEN_PAGES,
  ...CONVERSION_PAGES,
};

function helpFor({ task, withHidden, onDevice }: Draft): string {
  if (withHidden) return 'hidden-volumes';
  return task !== 'create' || onDevice ? 'partitions' : 'tutorial';
}

/** The window that creates a volume, or with the task 'decrypt' or 'resume' in `parameters` does that to one. */
export default function CreationWizard(props: WindowProps): ReactNode {
  const { t } = useTranslation('wizard');
  const { key, parameters } = useOpening(props.parameters);
  const task = parameters.task === 'decrypt' || parameters.task === 'resume' ? parameters.task : 'create';
  const initial = { ...NEW_DRAFT, task, path: String(parameters.path ?? '') } satisfies Draft;
  return (
    <Wizard<Draft, PageId>
      key={key}
      title={t(`windows.${task}`)}
      pages={PAGES}
      first={task === 'create' ? 'start' : 'location'}
      initial={initial}
      withoutPasswords={({ credentials, existing }) => ({
        credentials: blanked(credentials),
        existing: blanked(existing),
      })}
      help={helpFor}
    />
  );
}
