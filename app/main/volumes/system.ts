import { systemStatus, toFailure } from '../../../core';
import { isUnderWay } from '../../text/system';
import { postToWindow } from '../state/inbox';
import { saveQuietly, store } from '../state/settings';
import { state, updateState } from '../state/state';

export function refreshSystem(): void {
  try {
    updateState({ system: systemStatus() });
  } catch (error) {
    postToWindow({ failure: toFailure(error) });
  }
}

/** For as long as the work waits for a restart or a step, Coffer starts at logon to say where it stands. */
export function followSystem(): void {
  refreshSystem();
  const followsSystem = isUnderWay(state.system);
  if (followsSystem !== state.preferences.followsSystem) saveQuietly(() => store.updatePreferences({ followsSystem }));
}
