import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { CofferError, OVERHEAD_BYTES } from '../../../../../core/pure';
import { CredentialsFields } from '../../../dialogs/credentials/CredentialsFields';
import { volumeSources } from '../../../dialogs/volumes/volume-sources';
import { draftFor } from '../../../flows/known-credentials';
import { checkMountable, inspectLocation } from '../../../flows/path-checks';
import { mountAgain, offerToDismount } from '../../../flows/remounting';
import { call } from '../../../frame/bridge';
import { blanked, isBlank, startingDraft, toCredentials } from '../../../parts/credentials';
import { Options, PathField } from '../../../parts/fields';
import { attempt } from '../../../parts/messages';
import type { WindowProps } from '../../window-props';
import { BLANK_SIZE } from '../SizeField';
import { Wizard } from '../Wizard';
import { ACTION_PAGES } from './action-pages';
import { ACTIONS, type Action, type Draft, type PageId, type Props, type ResizePage } from './draft';

const DONE_TITLES: Record<Action, string> = { expand: 'expanded', shrink: 'shrunk', compact: 'compacted' };

function ChooseVolume({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  return (
    <>
      <PathField
        label={t('main:path')}
        value={draft.path}
        sources={volumeSources()}
        onChange={(path) => update({ path })}
      />
      <p>{t('resize.intro')}</p>
    </>
  );
}

/** Mounts the volume again if the wizard has dismounted it. A failure is shown to the user. */
async function mountBack({ draft, update }: Props): Promise<void> {
  const { dismounted, credentials, location } = draft;
  if (!dismounted) return;
  update({ dismounted: undefined });
  // The location is known once the credentials have opened a normal volume.
  await attempt(() => mountAgain(dismounted, credentials, location && { credentials, kind: 'normal' }));
}

async function afterLocation(props: Props): Promise<PageId> {
  const { draft, update } = props;
  const isSame = draft.dismounted?.path === draft.path;
  if (!isSame) {
    await mountBack(props);
    const credentials = await draftFor(draft.path);
    update({ credentials, location: undefined, dismounted: await offerToDismount(draft.path) });
  }
  await checkMountable(draft.path);
  return 'unlock';
}

/** Makes a page mount the volume again when the work is done, or when the user gives up on it. */
const mountingBack = (page: ResizePage): ResizePage => ({
  ...page,
  async next(props, forgotten) {
    const next = await page.next!(props, forgotten);
    if (next === 'done' && !forgotten.aborted) await mountBack(props);
    return next;
  },
  async beforeClose(props) {
    await mountBack(props);
    return true;
  },
});

function Unlock({ draft, update }: Props): ReactNode {
  return <CredentialsFields value={draft.credentials} onChange={(credentials) => update({ credentials })} />;
}

async function afterUnlock({ draft, update, work }: Props): Promise<PageId> {
  const { path, credentials } = draft;
  const found = await work.run((watch) =>
    call('examineVolume', { path, credentials: toCredentials(credentials) }, watch),
  );
  if (found.kind === 'hidden' || found.trueCrypt) throw new CofferError('not-convertible');
  const location = await inspectLocation(path);
  // The user may have gone back and chosen another volume, for which the earlier answers do not hold.
  update({
    location,
    bytes: found.size + OVERHEAD_BYTES,
    fill: location.sparse ? 'dynamic' : 'full',
    action: location.device && draft.action === 'compact' ? 'expand' : draft.action,
    hasNoHiddenVolume: false,
  });
  return 'action';
}

function ChooseAction({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const options = ACTIONS.map((value) => ({
    value,
    label: t(`buttons.${value}`),
    hint: t(`resize.hints.${value}`),
    disabled: value === 'compact' && draft.location?.device !== undefined,
  }));
  return (
    <>
      <p>{t('resize.now', { size: draft.bytes })}</p>
      <Options
        label={t('titles.resizeAction')}
        value={draft.action}
        options={options}
        onChange={(action) => update({ action })}
      />
    </>
  );
}

async function afterAction({ draft, update, work }: Props): Promise<PageId> {
  const { path, credentials, action } = draft;
  if (action === 'shrink') {
    const leastBytes = await work.run((watch) =>
      call('measureLeastSize', { path, credentials: toCredentials(credentials) }, watch),
    );
    if (leastBytes === undefined) throw new CofferError('shrink-unsupported');
    update({ leastBytes });
  }
  return action;
}

function Done({ draft }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  if (draft.action === 'compact') return <p>{t('resize.compacted', { size: draft.freedBytes })}</p>;
  return <p>{t('resize.now', { size: draft.bytes })}</p>;
}

const WORKING_PAGES: Record<Exclude<PageId, 'done'>, ResizePage> = {
  location: { title: () => 'location', Body: ChooseVolume, isReady: ({ path }) => path !== '', next: afterLocation },
  unlock: {
    title: () => 'password.normal',
    Body: Unlock,
    asksPassword: true,
    isReady: ({ credentials }) => !isBlank(credentials),
    next: afterUnlock,
  },
  action: { title: () => 'resizeAction', Body: ChooseAction, next: afterAction },
  ...ACTION_PAGES,
};

const PAGES: Record<PageId, ResizePage> = {
  ...(Object.fromEntries(
    Object.entries(WORKING_PAGES).map(([id, page]) => [id, mountingBack(page)]),
  ) as typeof WORKING_PAGES),
  done: {
    title: ({ action }) => DONE_TITLES[action],
    Body: Done,
    art: 'done',
    isFresh: () => true,
    closeLabel: () => 'exit',
  },
};

/** The window that expands, shrinks or compacts a volume, starting with the path in `parameters`. */
export default function ResizeWizard({ parameters }: WindowProps): ReactNode {
  const { t } = useTranslation('wizard');
  const initial: Draft = {
    path: String(parameters.path ?? ''),
    credentials: startingDraft(),
    action: 'expand',
    bytes: 0,
    size: BLANK_SIZE,
    fill: 'full',
    toSmallest: false,
    hasNoHiddenVolume: false,
  };
  return (
    <Wizard<Draft, PageId>
      title={t('windows.resize')}
      pages={PAGES}
      first="location"
      initial={initial}
      withoutPasswords={({ credentials }) => ({ credentials: blanked(credentials) })}
      help={() => 'resizing'}
    />
  );
}
