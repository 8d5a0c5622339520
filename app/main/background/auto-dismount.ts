import { setTimeout as sleep } from 'node:timers/promises';
import { flushVolume, SerialQueue, slotLabel, type MountedVolume, type Preferences } from '../../../core';
import { isDismountedAnyway } from '../../shared/dismount-failures';
import { dismountAfterLogOff } from '../desktop/logoff-watch';
import { notify } from '../desktop/notifications';
import { delaySleep, listenToSession, type SessionEvent } from '../desktop/session-events';
import { follow, state } from '../state/state';
import { t } from '../state/text';
import { dismountUnattended, reportFailures } from '../volumes/dismounting';
import { forgetPasswords, wipeCache } from '../volumes/passwords';
import { mountedVolumes, refreshSlots } from '../volumes/slots';
import { closeTokenSessions } from '../volumes/tokens';

const IDLE_CHECK_MS = 10_000;
const MAX_QUEUE_WAIT_MS = 3000;

const SWITCHES = {
  logOff: 'dismountOnLogOff',
  lock: 'dismountOnSessionLock',
  screenSaver: 'dismountOnScreenSaver',
  suspend: 'dismountOnSuspend',
  idle: 'dismountOnIdle',
} satisfies Record<SessionEvent | 'idle', keyof Preferences>;
type Cause = keyof typeof SWITCHES;

const isEnabled = (cause: Cause): boolean => state.preferences.backgroundTask && state.preferences[SWITCHES[cause]];

async function autoDismount(cause: Cause, which: number | 'all'): Promise<void> {
  const { forceAutoDismount, wipeCacheOnAutoDismount } = state.preferences;
  if (wipeCacheOnAutoDismount) {
    wipeCache();
    closeTokenSessions();
  }
  await refreshSlots();
  const before = state.slots.map(({ slot }) => slot).filter((slot) => which === 'all' || slot === which);
  if (before.length === 0) return;
  const failures = await dismountUnattended(which, forceAutoDismount);
  reportFailures(failures);
  const closed = before.filter((slot) => !failures.some((failure) => failure.slot === slot));
  if (closed.length === 0) return;
  const drives = new Intl.ListFormat(state.language).format(closed.map(slotLabel));
  void notify({ message: t('desktop:notify.autoDismounted', { drives }), detail: t(`desktop:causes.${cause}`) });
}

const queue = new SerialQueue();

/**
 * Runs `work` after the earlier work, because locking the screen raises several events at once. Work that takes longer
 * than MAX_QUEUE_WAIT_MS goes on, but no longer holds up the next.
 */
function enqueue(work: () => Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    void queue.run(async () => {
      const done = work().catch((error: unknown) => console.error('Auto-dismount failed:', error));
      resolve(done);
      await Promise.race([done, sleep(MAX_QUEUE_WAIT_MS)]);
    });
  });
}

/**
 * Handles a lock, screen saver, suspend or logoff: cancels password prompts, dismounts if the preferences say so, and
 * flushes the remaining volumes before a suspend or a logoff. Never rejects.
 */
export function onSessionEvent(event: SessionEvent): Promise<void> {
  forgetPasswords();
  if (event === 'lock' && state.preferences.wipeCacheOnAutoDismount) wipeCache();
  return enqueue(async () => {
    if (isEnabled(event)) await autoDismount(event, 'all');
    // The kernel syncs on its way down, and would wait for ever on a volume server that is already frozen.
    if (event === 'suspend' || event === 'logOff') {
      await Promise.allSettled(mountedVolumes().map(({ slot }) => flushVolume(slot)));
    }
  });
}

/**
 * Holds each volume's count of bytes read and written, and when it last changed. The key is the server's process id, so
 * that a volume mounted anew on the same letter starts afresh.
 */
let activity = new Map<number, { bytes: number; since: number }>();

function dismountIdleVolumes(): void {
  // This uses the wall clock, so that time spent suspended counts as idle.
  const now = Date.now();
  const volumes = mountedVolumes();
  activity = new Map(
    volumes.map(({ serverPid, bytesRead, bytesWritten }) => {
      const bytes = bytesRead + bytesWritten;
      const known = activity.get(serverPid);
      return [serverPid, known?.bytes === bytes ? known : { bytes, since: now }];
    }),
  );
  for (const { slot, serverPid } of volumes) {
    if (now - activity.get(serverPid)!.since < state.preferences.idleMinutes * 60_000) continue;
    // A volume that fails to dismount is tried again after another full idle period, not at every check.
    activity.delete(serverPid);
    void enqueue(() => autoDismount('idle', slot));
  }
}

async function releaseUnplugged({ slot, path }: Pick<MountedVolume, 'slot' | 'path'>): Promise<void> {
  const failures = await dismountUnattended(slot, true);
  if (!failures.every(isDismountedAnyway)) {
    reportFailures(failures);
    return;
  }
  const message = t('desktop:notify.unplugged', { drive: slotLabel(slot) });
  await notify({ message, detail: t('desktop:notify.unpluggedDetail', { path }), important: true });
}

/** Starts watching for session events, idle volumes and unplugged hosts, and dismounts as the preferences say. */
export function startAutoDismount(): void {
  void listenToSession(onSessionEvent).then((session) =>
    follow(
      ({ slots, preferences }) => [slots.length > 0 && isEnabled('logOff'), preferences.forceAutoDismount],
      ([wanted, force]) => dismountAfterLogOff(wanted ? session : undefined, force),
    ),
  );
  follow(
    ({ slots }) => slots.length > 0,
    (any) => delaySleep(any ? t('desktop:sleepDelay') : undefined),
  );
  let idleTimer: NodeJS.Timeout | undefined;
  follow(
    ({ slots }) => slots.length > 0 && isEnabled('idle'),
    (watching) => {
      clearInterval(idleTimer);
      activity.clear();
      if (watching) idleTimer = setInterval(dismountIdleVolumes, IDLE_CHECK_MS);
    },
  );
  follow(
    () => mountedVolumes().flatMap(({ slot, path, hostGone }) => (hostGone ? [{ slot, path }] : [])),
    ([first]) => {
      if (first) void enqueue(() => releaseUnplugged(first));
    },
  );
}
