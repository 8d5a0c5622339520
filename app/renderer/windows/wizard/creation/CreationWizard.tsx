import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { blanked } from '../../../parts/credentials';
import type { WindowProps } from '../../window-props';
import { useOpening } from '../use-opening';
import { Wizard } from '../Wizard';
import { CONVERSION_PAGES } from './conversion-pages';
import { NEW_DRAFT, type CreationPage, type Draft, type PageId } from './draft';
import { FOLDER_PAGES } from './folder-pages';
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
  ...FOLDER_PAGES,
};

/** The tasks that the window can be opened with, and the page on which each starts. */
const FIRST_PAGES = { create: 'start', decrypt: 'location', resume: 'location', folder: 'folder' } as const;
const TASKS = Object.keys(FIRST_PAGES) as (keyof typeof FIRST_PAGES)[];

function helpFor({ task, withHidden, onDevice }: Draft): string {
  if (withHidden) return 'hidden-volumes';
  if (task === 'folder') return 'files';
  return task !== 'create' || onDevice ? 'partitions' : 'tutorial';
}

/** The window that creates a volume, or does the other task that `parameters` names. */
export default function CreationWizard(props: WindowProps): ReactNode {
  const { t } = useTranslation('wizard');
  const { key, parameters } = useOpening(props.parameters);
  const task = TASKS.find((each) => each === parameters.task) ?? 'create';
  const initial = {
    ...NEW_DRAFT,
    task,
    path: String(parameters.path ?? ''),
    folder: String(parameters.folder ?? ''),
  } satisfies Draft;
  return (
    <Wizard<Draft, PageId>
      key={key}
      title={t(`windows.${task}`)}
      pages={PAGES}
      first={FIRST_PAGES[task]}
      initial={initial}
      withoutPasswords={({ credentials, existing }) => ({
        credentials: blanked(credentials),
        existing: blanked(existing),
      })}
      help={helpFor}
    />
  );
}
