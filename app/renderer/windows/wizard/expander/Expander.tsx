import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { CofferError, OVERHEAD_BYTES, type Fill, type Location } from '../../../../../core/pure';
import { CredentialsFields } from '../../../dialogs/credentials/CredentialsFields';
import { volumeSources } from '../../../dialogs/volumes/volume-sources';
import { checkMountable, inspectLocation } from '../../../flows/reaching';
import { call } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { confirming } from '../../../parts/confirming';
import { Choice } from '../../../parts/controls';
import { blanked, isBlank, startingDraft, toCredentials, type CredentialsDraft } from '../../../parts/credentials';
import { PathField } from '../../../parts/fields';
import { Note } from '../../../parts/Note';
import type { WindowProps } from '../../window-props';
import type { Page, PageProps } from '../page';
import { BLANK_SIZE, bytesOf, isSize, SizeField, type TypedSize } from '../SizeField';
import { Wizard } from '../Wizard';

interface Draft {
  path: string;
  credentials: CredentialsDraft;
  location?: Location;
  /** Of the whole volume, before and then after. */
  bytes: number;
  size: TypedSize;
  fill: Fill;
}

type PageId = 'location' | 'unlock' | 'size' | 'done';

function Choose({ draft, update }: PageProps<Draft>): ReactNode {
  const { t } = useTranslation('wizard');
  return (
    <>
      <PathField
        label={t('main:path')}
        value={draft.path}
        sources={volumeSources()}
        onChange={(path) => update({ path })}
      />
      <p>{t('expander.intro')}</p>
      <Note warning>{t('common:cautions.expandHidden')}</Note>
    </>
  );
}

function NewSize({ draft, update }: PageProps<Draft>): ReactNode {
  const { t } = useTranslation('wizard');
  const { location, fill } = draft;
  const fills: Fill[] = location?.device ? ['full', 'quick'] : ['full', 'quick', 'dynamic'];
  return (
    <>
      <p>{t('expander.now', { size: draft.bytes })}</p>
      {!location?.device && (
        <SizeField label={t('expander.newSize')} value={draft.size} onChange={(size) => update({ size })} />
      )}
      <p>{t(location?.device ? 'size.device' : 'size.free', { size: location?.free, free: location?.free })}</p>
      <Choice
        label={t('format.method')}
        value={fill}
        options={fills.map((value) => ({ value, label: t(`fills.${value}`) }))}
        onChange={(value) => update({ fill: value })}
      />
      <Note warning={fill !== 'full'}>{t(`fills.${fill}Hint`)}</Note>
    </>
  );
}

const Done = ({ draft }: PageProps<Draft>): ReactNode => (
  <p>{useTranslation('wizard').t('expander.now', { size: draft.bytes })}</p>
);

const PAGES: Record<PageId, Page<Draft, PageId>> = {
  location: {
    title: () => 'location',
    Body: Choose,
    isReady: ({ path }) => path !== '',
    next: ({ draft }) => checkMountable(draft.path).then(() => 'unlock'),
  },
  unlock: {
    title: () => 'password.normal',
    Body: ({ draft, update }) => (
      <CredentialsFields value={draft.credentials} onChange={(credentials) => update({ credentials })} />
    ),
    asksPassword: true,
    isReady: ({ credentials }) => !isBlank(credentials),
    async next({ draft: { path, credentials }, update, work }) {
      const found = await work.run((watch) =>
        call('examineVolume', { path, credentials: toCredentials(credentials) }, watch),
      );
      if (found.kind === 'hidden' || found.trueCrypt) throw new CofferError('not-convertible');
      const location = await inspectLocation(path);
      update({ bytes: found.size + OVERHEAD_BYTES, location, ...(location.sparse && { fill: 'dynamic' }) });
      return 'size' as const;
    },
  },
  size: {
    title: () => 'newSize',
    Body: NewSize,
    isReady: ({ location, size }) => location?.device !== undefined || isSize(size),
    nextLabel: () => 'expand',
    step: () => 'expand',
    stopLabel: 'abort',
    async next({ draft, update, work }) {
      const request = {
        path: draft.path,
        fill: draft.fill,
        size: draft.location?.device ? undefined : bytesOf(draft.size),
      };
      const expand = (choices: { keepFilesystem: boolean; force: boolean }): Promise<{ size: number }> =>
        work.run((watch) => {
          const secrets = { credentials: toCredentials(draft.credentials), entropy: takeEntropy() };
          return call('expandVolume', { ...request, ...choices, ...secrets }, watch);
        });
      const outcome = await confirming(['growth-unsupported'], 'wizard:expander.volumeAlone', (keepFilesystem) =>
        confirming(['growth-needs-free-space'], 'common:noHiddenVolume', (force) => expand({ keepFilesystem, force })),
      );
      const expanded = outcome?.value;
      if (expanded) update({ bytes: expanded.value.size });
      return expanded && 'done';
    },
  },
  done: { title: () => 'expanded', Body: Done, art: 'done', isFresh: () => true, closeLabel: () => 'exit' },
};

export default function Expander({ parameters }: WindowProps): ReactNode {
  const { t } = useTranslation('wizard');
  const initial: Draft = {
    path: String(parameters.path ?? ''),
    credentials: startingDraft(),
    bytes: 0,
    size: BLANK_SIZE,
    fill: 'full',
  };
  return (
    <Wizard<Draft, PageId>
      title={t('windows.expander')}
      pages={PAGES}
      first="location"
      initial={initial}
      withoutPasswords={({ credentials }) => ({ credentials: blanked(credentials) })}
      help={() => 'partitions'}
    />
  );
}
