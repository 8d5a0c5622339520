import { systemStatus, toFailure } from '../../../core';
import { isUnderWay } from '../../text/system';
import { postToWindow } from '../state/inbox';
import { saveQuietly, store } from '../state/settings';
import { state, updateState } from '../state/state';

/** Reads the state of system encryption into the shared state. A failure is shown in the window. */
export function refreshSystem(): void {
  try {
    updateState({ system: systemStatus() });
  } catch (error) {
    postToWindow({ failure: toFailure(error) });
  }
}

/**
 * Refreshes the state of system encryption, and has Coffer start at logon for as long as a restart or a step is still
 * to come.
 */
export function followSystem(): void {
  refreshSystem();
  const followsSystem = isUnderWay(state.system);
  if (followsSystem !== state.preferences.followsSystem) saveQuietly(() => store.updatePreferences({ followsSystem }));
}
