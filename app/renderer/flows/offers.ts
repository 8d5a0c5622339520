// Offers to mount again with another option, after a failure that the option gets around.
import {
  CofferError,
  hasCode,
  mayRetryWithoutAdmin,
  toFailure,
  type MountedVolume,
  type MountOptions,
} from '../../../core/pure';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { confirm, failureMessage } from '../parts/messages';

export interface Offer {
  change: MountOptions;
  /** Called once the mount has worked. */
  remember?(volume: MountedVolume): Promise<unknown>;
}

async function rememberForVolume({ slot, path }: MountedVolume): Promise<void> {
  const { favoriteIndex } = await call('recognize', path);
  const { favorites } = useShared.getState();
  if (favoriteIndex >= 0) {
    await call('saveFavorites', favorites.with(favoriteIndex, { ...favorites[favoriteIndex], noAdmin: true }));
    return;
  }
  // Only the fields that identify the volume are kept, since the user has not asked for its PIM to be saved.
  const { path: stablePath, volumeId, useVolumeId } = await call('newFavorite', slot);
  await call('saveFavorites', [...favorites, { path: stablePath, volumeId, useVolumeId, slot, noAdmin: true }]);
}

async function offerNoAdmin(problem: string, oneVolume: boolean): Promise<Offer> {
  const scope = await openDialog(() => import('../dialogs/volumes/NoAdminDialog'), {
    problem,
    scopes: oneVolume ? ['once', 'volume', 'all'] : ['once', 'all'],
  });
  if (!scope) throw new CofferError('cancelled');
  const remember = {
    once: undefined,
    volume: rememberForVolume,
    all: () => call('updatePreferences', { noAdmin: true }),
  };
  return { change: { noAdmin: true }, remember: remember[scope] };
}

async function offerPartitions({ details }: CofferError): Promise<Offer> {
  const partitions = String(details.partitions);
  const partition = await openDialog(() => import('../dialogs/volumes/PartitionDialog'), { partitions });
  if (!partition) throw new CofferError('cancelled');
  return { change: { partition } };
}

/**
 * Offers the user an option that gets around a failed mount, and returns it, or undefined if there is none. Throws
 * 'cancelled' if the offer is turned down.
 */
export async function offerFor(error: unknown, options: MountOptions, oneVolume: boolean): Promise<Offer | undefined> {
  const offer = async (question: string, defaultNo: boolean, change: MountOptions): Promise<Offer> => {
    const { message } = failureMessage(toFailure(error));
    if (!(await confirm({ message, detail: t(`main:offers.${question}`), defaultNo }))) {
      throw new CofferError('cancelled');
    }
    return { change };
  };
  if (mayRetryWithoutAdmin(error, options)) return offerNoAdmin(failureMessage(toFailure(error)).message, oneVolume);
  if (hasCode(error, 'partition-table') && oneVolume) return offerPartitions(error);
  if (hasCode(error, 'volume-truncated') && !options.readOnly) return offer('readOnly', false, { readOnly: true });
  if (hasCode(error, 'no-filesystem', 'filesystem-damaged', 'mount-failed')) {
    return offer('deviceOnly', true, { deviceOnly: true });
  }
  return undefined;
}
