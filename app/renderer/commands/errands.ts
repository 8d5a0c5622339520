// What main hands over: requests from the command line, the tray and hot keys, and things to tell the user.
import { runCommand } from '.';
import { autoMountTargets } from '../../../core/pure';
import type { WindowRequest } from '../../main/state/inbox';
import { dismount, dismountAll } from '../flows/dismounting';
import { mount, mountFavorites, openContainer, type MountWish } from '../flows/mounting';
import { openResumeWizard } from '../flows/resuming';
import { call, onEvent } from '../frame/bridge';
import { holdingPasswords } from '../frame/forgetting';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { attempt, choose, showFailure, showNotices, tell } from '../parts/messages';
import { selectPath, useSelection } from './selection';

async function carryOut(wish: MountWish, forgotten: AbortSignal): Promise<void> {
  const { volume, slot, autoMount = [] } = wish;
  const { devices, favorites } = autoMountTargets(autoMount, useShared.getState());
  if (volume) selectPath(volume);
  if (slot) useSelection.setState({ slot });
  if (devices) await attempt(() => mount({ ...wish, volume: undefined }));
  if (favorites.length > 0 && !forgotten.aborted) await mountFavorites(favorites, wish);
  if (volume && wish.mount && !forgotten.aborted) await (slot ? mount(wish) : openContainer({ ...wish, volume }));
  if (wish.dismount === 'all') await dismountAll(wish.force);
  else if (wish.dismount) await dismount(wish.dismount, wish.force);
}

/** No forgets it, for a conversion that has been finished elsewhere. */
async function offerToResume(path: string): Promise<void> {
  const choices = [
    { id: 'yes', label: t('common:yes') },
    { id: 'defer', label: t('wizard:buttons.defer') },
    { id: 'no', label: t('common:no') },
  ];
  const choice = await choose({ kind: 'question', message: t('main:deferred', { path }), choices });
  if (choice === 'yes') await openResumeWizard(path);
  if (choice === 'no') await call('updatePreferences', { deferredConversion: '' });
}

async function run(errand: WindowRequest): Promise<unknown> {
  if ('notice' in errand) return showNotices([errand.notice]);
  if ('failure' in errand) return showFailure(errand.failure);
  if ('warning' in errand) return tell({ kind: 'warning', ...errand.warning });
  if ('favorites' in errand) return mountFavorites(errand.favorites);
  if ('deferred' in errand) return offerToResume(errand.deferred);
  if ('command' in errand) return runCommand(errand.command);
  const password = errand.password && new TextDecoder().decode(errand.password);
  errand.password?.fill(0);
  return holdingPasswords((forgotten) => carryOut({ ...errand.request, password }, forgotten));
}

/** One after another. Returns the function that stops listening. */
export function serveErrands(): () => void {
  let queue = Promise.resolve();
  const fetch = (): void => {
    queue = queue.then(async () => {
      for (let errand: WindowRequest | undefined; (errand = await call('takeWindowRequest'));)
        await attempt(() => run(errand!));
    });
  };
  fetch();
  return onEvent('windowRequestsWaiting', fetch);
}
