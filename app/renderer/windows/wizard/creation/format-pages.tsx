// Making the volume, and what follows.
import { Button } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { FILESYSTEMS, hasCode, slotLabel, type Fill } from '../../../../../core/pure';
import { formatSize } from '../../../../text';
import { defaultChoices } from '../../../flows/mounting';
import { tryMount } from '../../../flows/unlocking';
import { call } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { confirming } from '../../../parts/confirming';
import { Choice } from '../../../parts/controls';
import { toCredentials, type CredentialsDraft } from '../../../parts/credentials';
import { Grow, Row } from '../../../parts/layout';
import { attempt } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import { Randomness } from '../../../parts/Randomness';
import { NEW_DRAFT, roleOf, sizeOf, takesWholeDevice, type CreationPage, type PageId, type Props } from './draft';
import { titledByRole } from './volume-pages';

function Format({ draft, update, work }: Props): ReactNode {
  const { t, i18n } = useTranslation('wizard');
  const { filesystem, fill } = draft;
  const role = roleOf(draft);
  const filesystems = draft.choices
    .filter(({ name }) => role !== 'outer' || name !== 'none')
    .map(({ name, obstacle }) => ({
      value: name,
      label: name === 'none' ? t('format.none') : FILESYSTEMS[name],
      disabled: obstacle !== undefined,
    }));
  const clusters = draft.choices.find(({ name }) => name === filesystem)?.clusterSizes ?? [];
  const fills: Fill[] =
    role === 'normal' && !takesWholeDevice(draft) ? ['full', 'quick', 'dynamic'] : ['full', 'quick'];
  return (
    <>
      <Row gap={12}>
        <Grow>
          <Choice
            label={t('format.filesystem')}
            value={filesystem}
            options={filesystems}
            onChange={(name) => update({ filesystem: name, clusterBytes: undefined })}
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
      {role !== 'hidden' && (
        <>
          <Choice
            label={t('format.method')}
            disabled={draft.unfinished}
            value={fill}
            options={fills.map((value) => ({ value, label: t(`fills.${value}`) }))}
            onChange={(value) => update({ fill: value })}
          />
          <Note warning={fill !== 'full'}>{t(`fills.${fill}Hint`)}</Note>
        </>
      )}
      {role === 'outer' && !['fat', 'exfat'].includes(filesystem) && <Note warning>{t('format.outerFilesystem')}</Note>}
      {!work.running && <Randomness />}
    </>
  );
}

async function mountFromWizard({ draft, update, work }: Props, credentials: CredentialsDraft): Promise<void> {
  const choices = defaultChoices({
    readOnly: false,
    deviceOnly: draft.task === 'create' && draft.filesystem === 'none',
  });
  const [mounted] = await work.run((watch) =>
    tryMount({ path: draft.path, name: draft.path, draft: credentials, choices }, watch),
  );
  update({ mounted });
}

/** A button that mounts the volume, and then one that opens it. */
export function MountButton({ credentials, ...props }: Props & { credentials: CredentialsDraft }): ReactNode {
  const { t } = useTranslation('wizard');
  const { mounted } = props.draft;
  return (
    <>
      {mounted && (
        <p role="status">
          {t('mounted', { drive: slotLabel(mounted.slot), location: mounted.directory ?? mounted.device })}
        </p>
      )}
      <Row>
        <Button
          data-first
          appearance="primary"
          disabledFocusable={mounted && !mounted.directory}
          onClick={() =>
            attempt(() => (mounted ? call('openInFileManager', mounted.slot) : mountFromWizard(props, credentials)))
          }
        >
          {t(mounted ? 'buttons.open' : 'buttons.mount')}
        </Button>
      </Row>
    </>
  );
}

async function format(props: Props): Promise<PageId | undefined> {
  const { draft, update, work } = props;
  const { path, cipher, filesystem, clusterBytes, fill, room } = draft;
  const create = (overwrite: boolean): Promise<unknown> =>
    work.run<unknown>((watch) => {
      const volume = { path, filesystem, clusterBytes, credentials: toCredentials(draft.credentials) };
      if (draft.unfinished) return call('formatVolume', volume, watch);
      const hidden = room && { outer: toCredentials(draft.existing) };
      const size = takesWholeDevice(draft) ? undefined : sizeOf(draft);
      return call('createVolume', { ...volume, cipher, fill, size, hidden, overwrite, entropy: takeEntropy() }, watch);
    });
  try {
    if (!(await confirming(['file-exists', 'device-not-confirmed'], 'wizard:format.destroy', create))) return undefined;
  } catch (error) {
    if (hasCode(error, 'format-unfinished')) update({ unfinished: true });
    throw error;
  }
  if (roleOf(draft) !== 'outer') return 'created';
  update({ existing: draft.credentials });
  await attempt(() => mountFromWizard(props, draft.credentials));
  return 'outerContents';
}

function Created(props: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { path, room, credentials } = props.draft;
  return (
    <>
      <p style={{ overflowWrap: 'anywhere' }}>{t('created.ready', { path })}</p>
      <Note warning={room !== undefined}>{t(room ? 'created.protect' : 'created.backUp')}</Note>
      <MountButton {...props} credentials={credentials} />
    </>
  );
}

export const FORMAT_PAGES = {
  format: {
    title: titledByRole('format'),
    Body: Format,
    next: format,
    nextLabel: ({ unfinished }) => (unfinished ? 'retry' : 'format'),
    stopLabel: 'abort',
    isFresh: ({ unfinished }) => unfinished,
  },
  created: {
    title: () => 'created',
    Body: Created,
    art: 'done',
    isFresh: () => true,
    nextLabel: () => 'another',
    closeLabel: () => 'exit',
    next: ({ update }) => (update(NEW_DRAFT), 'start'),
  },
} satisfies Partial<Record<PageId, CreationPage>>;
