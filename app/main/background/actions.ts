// The actions that a hot key or `coffer --action=<name>` can trigger.
import { shell } from 'electron';
import type { ActionName } from '../../shared/hot-key-actions';
import { notify } from '../desktop/notifications';
import { postToWindow } from '../state/inbox';
import { state } from '../state/state';
import { t } from '../state/text';
import { dismountUnattended, reportFailures } from '../volumes/dismounting';
import { wipeAllPasswords } from '../volumes/passwords';
import { closeTokenSessions } from '../volumes/tokens';
import { quit, toggleMainWindow } from './main-window';

async function announce(key: string): Promise<void> {
  if (state.preferences.hotKeySound) shell.beep();
  if (state.preferences.hotKeyNotification) await notify({ message: t(`desktop:notify.${key}`) });
}

/** Dismounts all volumes without a prompt, reports the outcome, and returns whether none is left mounted. */
async function dismountEverything({ wipe = false, force = false }): Promise<boolean> {
  if (wipe) wipeAllPasswords();
  const failures = await dismountUnattended('all', force);
  reportFailures(failures);
  if (failures.length === 0) await announce(wipe ? 'dismountedAndWiped' : 'dismounted');
  return state.slots.length === 0;
}

const ACTIONS: Record<ActionName, () => unknown> = {
  'auto-mount-devices': () => postToWindow({ request: { autoMount: ['devices'] } }),
  async 'close-token-sessions'() {
    closeTokenSessions();
    await announce('tokenSessionsClosed');
  },
  'dismount-all': () => dismountEverything({}),
  'dismount-all-wipe': () => dismountEverything({ wipe: true }),
  'force-dismount-all-wipe': () => dismountEverything({ wipe: true, force: true }),
  'force-dismount-all-wipe-exit': async () => {
    if (await dismountEverything({ wipe: true, force: true })) quit();
  },
  'mount-favorites': () => postToWindow({ favorites: state.favorites.filter(({ skipHotKey }) => !skipHotKey) }),
  'show-hide': toggleMainWindow,
  async 'wipe-cache'() {
    wipeAllPasswords();
    await announce('cacheWiped');
  },
};

/**
 * Carries out the action of a hot key or of `coffer --action`. A dismount that fails is reported to the user, not
 * thrown.
 */
export async function runAction(name: ActionName): Promise<void> {
  await ACTIONS[name]();
}
