// Tells the user, once each, of what goes wrong with a volume while it is mounted.
import { isLost, slotLabel, troublesOf, type SlotState, type Trouble } from '../../../core';
import { findWindow } from '../bridge/windows';
import { notify } from '../desktop/notifications';
import { postToWindow } from '../state/inbox';
import { follow } from '../state/state';
import { t } from '../state/text';

const ALARM_OF = {
  'container-kept': 'containerKept',
  'container-unkept': 'containerUnkept',
  'container-overwritten': 'containerOverwritten',
  'container-changed': 'containerChanged',
  'driver-died': 'driverDied',
  'host-full': 'hostFull',
  'host-low': 'hostLow',
} as const satisfies Record<Trouble, string>;

interface Alarm {
  kind: 'protection' | 'hostError' | 'damaged' | (typeof ALARM_OF)[Trouble];
  slot: number;
  serverPid: number;
  reason?: string;
  keptAs?: string;
}

function alarmsOf(volume: SlotState): Alarm[] {
  if (isLost(volume) || volume.hostGone) return [];
  const { slot, serverPid, hostError, containerFault, keptAs } = volume;
  const alarms: Alarm[] = [];
  if (volume.protection === 'triggered') alarms.push({ kind: 'protection', slot, serverPid });
  if (hostError && !containerFault) alarms.push({ kind: 'hostError', slot, serverPid, reason: hostError });
  if (volume.filesystemDamaged) alarms.push({ kind: 'damaged', slot, serverPid });
  for (const trouble of troublesOf(volume)) {
    const alarm: Alarm = { kind: ALARM_OF[trouble], slot, serverPid };
    if (trouble === 'container-kept') alarm.keptAs = keptAs;
    alarms.push(alarm);
  }
  return alarms;
}

function raise({ kind, slot, reason, keptAs }: Alarm): void {
  const values = { drive: slotLabel(slot), reason, keptAs };
  const warning = {
    message: t(`desktop:alarms.${kind}.message`, values),
    detail: t(`desktop:alarms.${kind}.detail`, values),
  };
  // The desktop may keep notifications, and none must record that a hidden volume exists.
  if (kind === 'protection' || findWindow('main')?.isFocused()) postToWindow({ warning });
  else void notify({ ...warning, important: true });
}

/**
 * Watches the mounted volumes, and tells the user once of each problem: in the window if that has the focus, else by a
 * notification.
 */
export function startAlarms(): void {
  let raised: string[] = [];
  follow(
    ({ slots }) => slots.flatMap(alarmsOf),
    (alarms) => {
      alarms.filter((alarm) => !raised.includes(JSON.stringify(alarm))).forEach(raise);
      raised = alarms.map((alarm) => JSON.stringify(alarm));
    },
  );
}
