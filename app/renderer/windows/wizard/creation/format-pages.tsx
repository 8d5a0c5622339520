// The page that creates the volume, and the page that reports success.
import { Field, Radio, RadioGroup } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { cipherLabel, FILESYSTEMS, hasCode, KDFS, type FilesystemName, type Fill } from '../../../../../core/pure';
import { formatSize } from '../../../../text';
import { call } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { confirming } from '../../../parts/confirming';
import { Choice } from '../../../parts/controls';
import { toCredentials } from '../../../parts/credentials';
import { TextField } from '../../../parts/fields';
import { Grow, Hint, Row, Stack } from '../../../parts/layout';
import { attempt } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import { Randomness } from '../../../parts/Randomness';
import {
  NEW_DRAFT,
  roleOf,
  sizeOf,
  takesWholeDevice,
  usageOf,
  USAGES,
  type CreationPage,
  type PageId,
  type Props,
  type Usage,
} from './draft';
import { heldOrAsked } from './held-credentials';
import { MountButton, mountFromWizard } from './MountButton';
import { RecoveryKeyOffer } from './RecoveryKeyOffer';
import { Summary } from '../Summary';
import { titledByRole } from './volume-pages';

/** For each filesystem, the key of the sentence that says what it is good for. */
const SUITS: Record<FilesystemName, string> = {
  fat: 'fat',
  exfat: 'exfat',
  ntfs: 'ntfs',
  ext2: 'ext',
  ext3: 'ext',
  ext4: 'ext',
  btrfs: 'btrfs',
  none: 'none',
};

function Format({ draft, update, work }: Props): ReactNode {
  const { t, i18n } = useTranslation('wizard');
  const { filesystem, fill } = draft;
  const role = roleOf(draft);
  const spelled = (name: FilesystemName): string => (name === 'none' ? t('format.none') : FILESYSTEMS[name]);
  const filesystems = draft.choices
    .filter(({ name }) => role !== 'outer' || name !== 'none')
    .map(({ name, obstacle }) => ({
      value: name,
      label: spelled(name),
      disabled: obstacle !== undefined,
    }));
  const clusters = draft.choices.find(({ name }) => name === filesystem)?.clusterSizes ?? [];
  const fills: Fill[] =
    role === 'normal' && !takesWholeDevice(draft) ? ['full', 'quick', 'dynamic'] : ['full', 'quick'];
  const chooseUsage = (usage: Usage): void =>
    update({ usage, filesystem: draft.preferred[usage], filesystemChosen: false, clusterBytes: undefined });
  return (
    <>
      <Summary
        rows={[
          [t('dialogs:properties.location'), draft.path],
          [t('main:columns.size'), formatSize(i18n, sizeOf(draft))],
          [t('main:columns.algorithm'), `${cipherLabel(draft.cipher)}, ${KDFS[draft.credentials.kdf!].shortLabel}`],
          [t('format.filesystem'), spelled(filesystem)],
        ]}
      />
      {role !== 'outer' && (
        <Field label={t('usage.question')}>
          <RadioGroup
            layout="horizontal"
            style={{ flexWrap: 'wrap', marginInlineStart: -8 }}
            value={usageOf(draft)}
            onChange={(_event, { value }) => chooseUsage(value as Usage)}
          >
            {USAGES.map((usage) => (
              <Radio key={usage} value={usage} label={t(`usage.${usage}`)} />
            ))}
          </RadioGroup>
        </Field>
      )}
      <Stack gap={4}>
        <Row gap={12} style={{ alignItems: 'start' }}>
          <Grow>
            <Choice
              label={t('format.filesystem')}
              value={filesystem}
              options={filesystems}
              onChange={(name) => update({ filesystem: name, filesystemChosen: true, clusterBytes: undefined })}
            />
          </Grow>
          <Grow>
            <TextField
              label={t('format.label')}
              disabled={filesystem === 'none'}
              maxLength={255}
              value={draft.label}
              onChange={(label) => update({ label })}
            />
          </Grow>
          <Grow>
            <Choice<number | undefined>
              label={t('format.cluster')}
              value={draft.clusterBytes}
              options={[
                { value: undefined, label: t('format.default') },
                ...clusters.map((value) => ({ value, label: formatSize(i18n, value) })),
              ]}
              onChange={(clusterBytes) => update({ clusterBytes })}
            />
          </Grow>
        </Row>
        <Hint role="status">{t(`format.suits.${SUITS[filesystem]}`)}</Hint>
      </Stack>
      {role !== 'hidden' && (
        <>
          <Choice
            label={t('format.method')}
            disabled={draft.unfinished}
            hint={fill === 'full' ? t('fills.fullHint') : undefined}
            value={fill}
            options={fills.map((value) => ({ value, label: t(`fills.${value}`) }))}
            onChange={(value) => update({ fill: value })}
          />
          {fill !== 'full' && <Note warning>{t(`fills.${fill}Hint`)}</Note>}
        </>
      )}
      {role === 'hidden' && draft.direct && <Note warning>{t('errors:notices.hidden-replaces')}</Note>}
      {role === 'outer' && !['fat', 'exfat'].includes(filesystem) && <Note warning>{t('format.outerFilesystem')}</Note>}
      {!work.running && <Randomness />}
    </>
  );
}

/**
 * Creates the volume, or only its filesystem after an earlier failure, and returns the next page. Returns undefined if
 * the user declines a warning. A new outer volume is then mounted, so that files can be copied into it. `forgotten`
 * aborts when passwords have to be dropped, as when the session is locked, and that mount is then skipped.
 */
async function format(props: Props, forgotten: AbortSignal): Promise<PageId | undefined> {
  const { draft, update, work } = props;
  const { path, cipher, filesystem, clusterBytes, fill, room } = draft;
  const label = filesystem === 'none' ? undefined : draft.label.trim();
  // If the wizard has had to drop a password since it was typed, `heldOrAsked` prompts for it again.
  const credentials = await heldOrAsked(draft.credentials, path, roleOf(draft));
  const outer = room && !draft.unfinished ? await heldOrAsked(draft.existing, path, 'outer') : undefined;
  const create = (overwrite: boolean): Promise<unknown> =>
    work.run<unknown>((watch) => {
      const volume = { path, filesystem, clusterBytes, label, fill, credentials: toCredentials(credentials) };
      if (draft.unfinished) return call('formatVolume', volume, watch);
      const hidden = outer && { outer: toCredentials(outer), force: overwrite };
      const place = { overwrite, expectedDisk: draft.location?.disk };
      const size = takesWholeDevice(draft) ? undefined : sizeOf(draft);
      return call('createVolume', { ...volume, ...place, cipher, size, hidden, entropy: takeEntropy() }, watch);
    });
  try {
    const created = room
      ? await confirming(['outer-unchecked'], 'common:goOn', create)
      : await confirming(['file-exists', 'device-not-confirmed'], 'wizard:format.destroy', create);
    if (!created) return undefined;
  } catch (error) {
    if (hasCode(error, 'format-unfinished')) update({ unfinished: true });
    throw error;
  }
  // This makes the main window select the new volume's path.
  await call('volumeReady', path);
  if (roleOf(draft) !== 'outer') return 'created';
  update({ existing: credentials });
  if (!forgotten.aborted) await attempt(() => mountFromWizard(props, credentials));
  return 'outerContents';
}

function Created(props: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { path, room, credentials, task } = props.draft;
  return (
    <>
      <p style={{ overflowWrap: 'anywhere' }}>{t('created.ready', { path })}</p>
      <MountButton {...props} credentials={credentials} />
      <RecoveryKeyOffer {...props} />
      <p>{t('created.lock')}</p>
      <p>{t('created.reopen')}</p>
      {task === 'folder' && <Note warning>{t('files:window.folderStays')}</Note>}
      <Note warning={room !== undefined}>{t(room ? 'created.protect' : 'created.backUp')}</Note>
    </>
  );
}

/** The last pages of creating a volume. */
export const FORMAT_PAGES = {
  /** Asks for the filesystem and how to fill the space, and then creates the volume. */
  format: {
    title: titledByRole('format'),
    Body: Format,
    next: format,
    nextLabel({ unfinished, location }) {
      if (unfinished) return 'retry';
      return location?.device ? 'format' : 'create';
    },
    step: () => 'create',
    stopLabel: 'abort',
    isFresh: ({ unfinished }) => unfinished,
  },
  /** Says that the volume is ready, and offers to mount it or to create another. */
  created: {
    title: () => 'created',
    Body: Created,
    art: 'done',
    step: () => 'mount',
    isFresh: () => true,
    nextLabel: () => 'another',
    closeLabel: () => 'exit',
    next({ update }) {
      update(NEW_DRAFT);
      return 'start';
    },
  },
} satisfies Partial<Record<PageId, CreationPage>>;
