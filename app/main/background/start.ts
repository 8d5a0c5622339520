// Everything that runs whether or not a window is showing.
import { app } from 'electron';
import { toFailure } from '../../../core';
import type { SharedState } from '../../shared/state';
import { setAutostart } from '../desktop/autostart';
import { isSessionEnding } from '../desktop/session-events';
import { postToWindow } from '../state/inbox';
import { applyPerformanceSettings } from '../state/settings';
import { follow, state } from '../state/state';
import { loadLanguage } from '../state/text';
import { forgetDismounted } from '../volumes/favorites';
import { wipeCache } from '../volumes/passwords';
import { startAlarms } from './alarms';
import { watchArrivals } from './arrivals';
import { onSessionEvent, startAutoDismount } from './auto-dismount';
import { startHotKeys } from './hot-keys';
import { listenForRequests } from './requests';
import { startSpaceWarnings } from './space-warnings';
import { startTray } from './tray';

/** Whether this is a portable Coffer, which must leave no files on the machine that it runs on. */
export const isPortable = (): boolean => Boolean(process.env.COFFER_PORTABLE_DIR);

const startsAtLogon = ({ preferences, favorites }: SharedState): boolean =>
  preferences.startOnLogon ||
  preferences.followsSystem ||
  preferences.mountDevicesOnLogon ||
  favorites.some(({ mountOnLogon }) => mountOnLogon);

/** Runs `run`, and shows its error in the window in place of throwing it. */
function reportingFailure(run: () => void): void {
  try {
    run();
  } catch (error) {
    postToWindow({ failure: toFailure(error) });
  }
}

async function onTerminated(): Promise<void> {
  if (await isSessionEnding()) await onSessionEvent('logOff');
  wipeCache();
  app.exit();
}

/**
 * Starts the request socket, the tray, the hot keys, auto-dismount, the alarms and the autostart entry. A part that
 * fails is reported in the window, and the others still start.
 */
export async function startBackgroundTask(): Promise<void> {
  await loadLanguage(state.language);
  for (const signal of ['SIGTERM', 'SIGHUP']) process.once(signal, onTerminated);
  [
    listenForRequests,
    applyPerformanceSettings,
    startTray,
    startHotKeys,
    startAutoDismount,
    startAlarms,
    startSpaceWarnings,
    watchArrivals,
  ].forEach(reportingFailure);
  follow(({ slots }) => slots.length, forgetDismounted);
  if (!isPortable()) follow(startsAtLogon, (enabled) => reportingFailure(() => setAutostart(enabled)));
}
