// The wizard's first pages, which ask what kind of volume to make and where.
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { CofferError } from '../../../../../core/pure';
import { formatSize } from '../../../../text';
import { pickDevice, volumeSources } from '../../../dialogs/volumes/volume-sources';
import { draftFor } from '../../../flows/known-credentials';
import { checkMountable, inspectLocation } from '../../../flows/path-checks';
import { offerToDismount } from '../../../flows/remounting';
import { call } from '../../../frame/bridge';
import { pickNewFile } from '../../../frame/pickers';
import { useShared } from '../../../frame/shared-state';
import { t, text } from '../../../frame/text';
import { Check } from '../../../parts/controls';
import { isBlank } from '../../../parts/credentials';
import { Options, PathField } from '../../../parts/fields';
import { attempt, confirm } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import type { CreationPage, Draft, PageId, Props } from './draft';

/** Makes a page with two choices, worded by `<name>.no` and `<name>.yes`. */
export function choicePage(
  name: string,
  read: (draft: Draft) => boolean,
  write: (yes: boolean) => Partial<Draft>,
  next: CreationPage['next'],
): CreationPage {
  function Body({ draft, update }: Props): ReactNode {
    const { t } = useTranslation('wizard');
    const options = ['no', 'yes'].map((answer) => ({
      value: answer === 'yes',
      label: t(`${name}.${answer}`),
      hint: t(`${name}.${answer}Hint`),
    }));
    return (
      <Options
        label={t(`titles.${name}`)}
        value={read(draft)}
        options={options}
        onChange={(yes) => update(write(yes))}
      />
    );
  }
  return { title: () => name, Body, next };
}

const needsExisting = ({ task, withHidden, direct }: Draft): boolean =>
  task === 'decrypt' || task === 'resume' || (withHidden && direct);

function Location({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { saveHistory } = useShared(({ preferences }) => preferences);
  const newKind = draft.onDevice ? 'device' : 'file';
  const kind = needsExisting(draft) ? 'existing' : newKind;
  const sources = {
    existing: volumeSources(),
    device: draft.withHidden
      ? [{ label: t('main:commands.selectDevice'), pick: pickDevice }]
      : volumeSources().reverse(),
    file: [{ label: t('main:commands.selectFile'), pick: (near: string) => pickNewFile(t('titles.location'), near) }],
  };
  return (
    <>
      <PathField
        label={t('main:path')}
        value={draft.path}
        sources={sources[kind]}
        onChange={(path) => update({ path })}
      />
      <Check
        label={t('common:neverSaveHistory')}
        checked={!saveHistory}
        onChange={(never) => attempt(() => call('updatePreferences', { saveHistory: !never }))}
      />
      <p>{t(`location.${kind}`)}</p>
      {kind === 'file' && <Note>{t('location.notInPlace')}</Note>}
    </>
  );
}

const warn = (key: string, values?: Record<string, unknown>): Promise<boolean> =>
  confirm({ kind: 'warning', message: t(`wizard:location.${key}`, values), detail: t('common:goOn'), defaultNo: true });

async function afterLocation({ draft, update }: Props): Promise<PageId | undefined> {
  const { onDevice, withHidden } = draft;
  // A device that is mounted cannot even be inspected.
  if (needsExisting(draft)) {
    if (isBlank(draft.existing)) update({ existing: await draftFor(draft.path) });
    await offerToDismount(draft.path, false);
  }
  const { path, ...location } = await inspectLocation(draft.path);
  const { device, exists } = location;
  update({ path, location });
  if (draft.task === 'encrypt') update({ task: 'create' });
  if (needsExisting(draft)) return checkMountable(path).then(() => 'unlock');
  if (!device && onDevice && (withHidden || !exists)) throw new CofferError('not-found', { path });
  if (device && !device.parent && !(await warn('wholeDisk', { path, size: formatSize(text, device.size) }))) {
    return undefined;
  }
  if (!device && !onDevice && /\.(exe|dll|sys)$/i.test(path) && !(await warn('extension'))) return undefined;
  if (withHidden) return 'outerNotice';
  if (device) return 'deviceMode';
  return onDevice ? beginInPlace({ draft, update }) : 'encryption';
}

async function beginInPlace({ draft, update }: Pick<Props, 'draft' | 'update'>): Promise<PageId | undefined> {
  await call('examinePlainHost', draft.path);
  update({ task: 'encrypt' });
  const message = t('common:cautions.inPlace');
  return (await confirm({ kind: 'warning', message, detail: t('common:goOn') })) ? 'encryption' : undefined;
}

/** Proposes a place and a name for a new container, and takes the proposal back for any other kind of volume. */
async function toLocation({ draft, update }: Props): Promise<PageId> {
  if (draft.path !== draft.suggested) return 'location';
  const isNewFile = !draft.onDevice && !needsExisting(draft);
  const suggested = isNewFile ? await call('suggestLocation', t('wizard:location.name')) : '';
  update({ path: suggested, suggested });
  return 'location';
}

/** The pages that ask what kind of volume to make and where. */
export const OPENING_PAGES = {
  /** Asks whether the volume is a file container or is on a partition or drive. */
  start: choicePage(
    'start',
    ({ onDevice }) => onDevice,
    (onDevice) => ({ onDevice }),
    () => 'type',
  ),
  /** Asks whether to make a standard volume or a hidden one. */
  type: choicePage(
    'type',
    ({ withHidden }) => withHidden,
    (withHidden) => ({ withHidden }),
    (props) => (props.draft.withHidden ? 'hiddenMode' : toLocation(props)),
  ),
  /** Asks whether to make a new outer volume or to use one that exists. */
  hiddenMode: choicePage(
    'hiddenMode',
    ({ direct }) => direct,
    (direct) => ({ direct }),
    toLocation,
  ),
  /** Asks for the path of the file or device, and checks it. */
  location: { title: () => 'location', Body: Location, isReady: ({ path }) => path !== '', next: afterLocation },
  /** Asks whether to format the device or to encrypt its data in place. */
  deviceMode: choicePage(
    'deviceMode',
    ({ task }) => task === 'encrypt',
    (inPlace) => ({ task: inPlace ? 'encrypt' : 'create' }),
    (props) => (props.draft.task === 'encrypt' ? beginInPlace(props) : 'encryption'),
  ),
} satisfies Partial<Record<PageId, CreationPage>>;
