// Carries out what the main process hands to the main window: requests from the command line, the tray and hot keys,
// and messages for the user.
import { runCommand } from '.';
import { autoMountTargets } from '../../../core/pure';
import type { WindowRequest } from '../../main/state/inbox';
import { dismount, dismountAll } from '../flows/dismounting';
import { mount, mountFavorites, openContainer, type MountRequest } from '../flows/mounting';
import { openResumeWizard } from '../flows/resuming';
import { call, onEvent } from '../frame/bridge';
import { holdingPasswords } from '../frame/forgetting';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { attempt, choose, showFailure, showNotices, tell } from '../parts/messages';
import { encryptFolder } from './file-commands';
import { selectPath, useSelection } from './selection';

async function runLaunchRequest(request: MountRequest, forgotten: AbortSignal): Promise<void> {
  const { volume, slot, autoMount = [] } = request;
  const { devices, favorites } = autoMountTargets(autoMount, useShared.getState());
  if (request.encryptFolder) await encryptFolder(request.encryptFolder);
  if (volume) selectPath(volume);
  if (slot) useSelection.setState({ slot });
  if (devices) await attempt(() => mount({ ...request, volume: undefined }));
  if (favorites.length > 0 && !forgotten.aborted) await mountFavorites(favorites, request);
  if (volume && request.mount && !forgotten.aborted) {
    await (slot ? mount(request) : openContainer({ ...request, volume }));
  }
  if (request.dismount === 'all') await dismountAll(request.force);
  else if (request.dismount) await dismount(request.dismount, request.force);
}

/**
 * Asks whether to resume an unfinished conversion. No stops the reminders, since it may have been finished elsewhere.
 */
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

async function run(pending: WindowRequest): Promise<unknown> {
  if ('notice' in pending) return showNotices([pending.notice]);
  if ('failure' in pending) return showFailure(pending.failure);
  if ('warning' in pending) return tell({ kind: 'warning', ...pending.warning });
  if ('favorites' in pending) return mountFavorites(pending.favorites);
  if ('deferred' in pending) return offerToResume(pending.deferred);
  if ('command' in pending) return runCommand(pending.command);
  const password = pending.password && new TextDecoder().decode(pending.password);
  pending.password?.fill(0);
  return holdingPasswords((forgotten) => runLaunchRequest({ ...pending.request, password }, forgotten));
}

async function runWaitingRequests(): Promise<void> {
  for (;;) {
    const pending = await call('takeWindowRequest');
    if (!pending) return;
    await attempt(() => run(pending));
  }
}

/**
 * Carries out the main process's requests one after another, and shows their failures. Returns the function that stops
 * listening.
 */
export function serveWindowRequests(): () => void {
  let queue = Promise.resolve();
  const fetch = (): void => {
    queue = queue.then(runWaitingRequests);
  };
  fetch();
  return onEvent('windowRequestsWaiting', fetch);
}
