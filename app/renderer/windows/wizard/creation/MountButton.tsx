import { Button } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { isLost, slotLabel, type MountedVolume, type SlotState } from '../../../../../core/pure';
import { dismount } from '../../../flows/dismounting';
import { defaultChoices } from '../../../flows/mounting';
import { tryMount, unlock } from '../../../flows/unlocking';
import { call } from '../../../frame/bridge';
import { useShared } from '../../../frame/shared-state';
import { isBlank, type CredentialsDraft } from '../../../parts/credentials';
import { Row } from '../../../parts/layout';
import { attempt } from '../../../parts/messages';
import type { PageProps } from '../page';
import type { Draft } from './draft';

type Mountable = Pick<Draft, 'path' | 'mountedAs'> & Partial<Pick<Draft, 'task' | 'filesystem'>>;
type Props = Omit<PageProps<Mountable>, 'update'> & { update(part: Pick<Draft, 'mountedAs'>): void };

/** Finds the wizard's volume among the mounted ones, whoever has mounted or dismounted it since. */
export const mountedNow = ({ path, mountedAs }: Mountable, slots: SlotState[]): MountedVolume | undefined =>
  slots
    .flatMap((state) => (isLost(state) ? [] : [state]))
    .find((volume) => volume.path === path || volume.realPath === mountedAs);

/** Dismounts the wizard's volume if it is mounted. False if it stays mounted. */
export async function dismountOwn({ draft }: Props): Promise<boolean> {
  const mounted = mountedNow(draft, useShared.getState().slots);
  return !mounted || dismount(mounted.slot);
}

/**
 * Mounts the wizard's volume, and asks for the password if the wizard has forgotten it. Throws the failures of a mount.
 */
export async function mountFromWizard({ draft, update, work }: Props, credentials: CredentialsDraft): Promise<void> {
  const choices = defaultChoices({
    readOnly: false,
    deviceOnly: draft.task === 'create' && draft.filesystem === 'none',
  });
  const job = { path: draft.path, name: draft.path, draft: credentials, choices };
  const volumes = isBlank(credentials)
    ? (await unlock({ ...job, useCache: false }))?.volumes
    : await work.run((watch) => tryMount(job, watch));
  if (volumes) update({ mountedAs: volumes[0].realPath });
}

/** A button that mounts the volume, and then one that opens it. */
export function MountButton({ credentials, ...props }: Props & { credentials: CredentialsDraft }): ReactNode {
  const { t } = useTranslation('wizard');
  const mounted = mountedNow(props.draft, useShared().slots);
  return (
    <Row gap={12}>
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
      <p role="status" style={{ overflowWrap: 'anywhere' }}>
        {mounted && t('mounted', { drive: slotLabel(mounted.slot), location: mounted.directory ?? mounted.device })}
      </p>
    </Row>
  );
}
