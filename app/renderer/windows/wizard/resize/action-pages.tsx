// The pages that expand, shrink and compact a volume.
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Fill } from '../../../../../core/pure';
import { call } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { confirming } from '../../../parts/confirming';
import { Check, Choice } from '../../../parts/controls';
import { toCredentials } from '../../../parts/credentials';
import { Note } from '../../../parts/Note';
import { bytesOf, isSize, SizeField } from '../SizeField';
import type { Action, PageId, Props, ResizePage } from './draft';

function Expand({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { location, fill } = draft;
  const fills: Fill[] = location?.device ? ['full', 'quick'] : ['full', 'quick', 'dynamic'];
  return (
    <>
      <p>{t('resize.now', { size: draft.bytes })}</p>
      {!location?.device && (
        <SizeField label={t('resize.newSize')} value={draft.size} onChange={(size) => update({ size })} />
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

async function expand({ draft, update, work }: Props): Promise<PageId | undefined> {
  const request = {
    path: draft.path,
    fill: draft.fill,
    size: draft.location?.device ? undefined : bytesOf(draft.size),
  };
  const expandWith = (choices: { keepFilesystem: boolean; force: boolean }): Promise<{ size: number }> =>
    work.run((watch) => {
      const secrets = { credentials: toCredentials(draft.credentials), entropy: takeEntropy() };
      return call('expandVolume', { ...request, ...choices, ...secrets }, watch);
    });
  const outcome = await confirming(['growth-unsupported'], 'wizard:resize.volumeAlone', (keepFilesystem) =>
    confirming(['growth-needs-free-space'], 'common:noHiddenVolume', (force) => expandWith({ keepFilesystem, force })),
  );
  const expanded = outcome?.value?.value;
  if (!expanded) return undefined;
  update({ bytes: expanded.size });
  return 'done';
}

function HiddenVolumeWarning({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  return (
    <>
      <Note warning>{t('resize.destroysHidden')}</Note>
      <Check
        label={t('resize.noHidden')}
        checked={draft.hasNoHiddenVolume}
        onChange={(hasNoHiddenVolume) => update({ hasNoHiddenVolume })}
      />
    </>
  );
}

function Shrink(props: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { draft, update } = props;
  return (
    <>
      <p>{t('resize.now', { size: draft.bytes })}</p>
      <SizeField
        label={t('resize.newSize')}
        value={draft.size}
        disabled={draft.toSmallest}
        onChange={(size) => update({ size })}
      />
      <Check
        label={t('resize.smallest')}
        hint={t('resize.least', { size: draft.leastBytes })}
        checked={draft.toSmallest}
        onChange={(toSmallest) => update({ toSmallest })}
      />
      <HiddenVolumeWarning {...props} />
    </>
  );
}

async function shrink({ draft, update, work }: Props): Promise<PageId> {
  const request = {
    path: draft.path,
    credentials: toCredentials(draft.credentials),
    size: draft.toSmallest ? ('min' as const) : bytesOf(draft.size),
    force: draft.hasNoHiddenVolume,
    entropy: takeEntropy(),
  };
  const { size } = await work.run((watch) => call('shrinkVolume', request, watch));
  update({ bytes: size });
  return 'done';
}

function Compact(props: Props): ReactNode {
  const { t } = useTranslation('wizard');
  return (
    <>
      <p>{t('resize.hints.compact')}</p>
      <p>{t('fills.dynamicHint')}</p>
      <HiddenVolumeWarning {...props} />
    </>
  );
}

async function compact({ draft, update, work }: Props): Promise<PageId> {
  const request = { path: draft.path, credentials: toCredentials(draft.credentials), force: draft.hasNoHiddenVolume };
  const { freed } = await work.run((watch) => call('compactVolume', request, watch));
  update({ freedBytes: freed });
  return 'done';
}

const LABELS: Pick<ResizePage, 'nextLabel' | 'step' | 'stopLabel'> = {
  nextLabel: ({ action }) => action,
  step: ({ action }) => action,
  stopLabel: 'abort',
};

/** The page that asks for the details of each action, and then carries it out. */
export const ACTION_PAGES: Record<Action, ResizePage> = {
  /** Asks for the new size and how to fill the new space, and enlarges the volume. */
  expand: {
    ...LABELS,
    title: () => 'newSize',
    Body: Expand,
    isReady: ({ location, size }) => location?.device !== undefined || isSize(size),
    next: expand,
  },
  /** Asks for the new size and for confirmation that there is no hidden volume, and shrinks the volume. */
  shrink: {
    ...LABELS,
    title: () => 'newSize',
    Body: Shrink,
    isReady: ({ hasNoHiddenVolume, toSmallest, size }) => hasNoHiddenVolume && (toSmallest || isSize(size)),
    next: shrink,
  },
  /** Asks for confirmation that there is no hidden volume, and gives the container's unused space back to the disk. */
  compact: {
    ...LABELS,
    title: () => 'compact',
    Body: Compact,
    isReady: ({ hasNoHiddenVolume }) => hasNoHiddenVolume,
    next: compact,
  },
};
