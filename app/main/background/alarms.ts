// Tells the user, once each, of what goes wrong with a volume while it is mounted.
import { isLost, slotLabel, type SlotState } from '../../../core';
import { findWindow } from '../bridge/windows';
import { notify } from '../desktop/notifications';
import { postToWindow } from '../state/inbox';
import { follow } from '../state/state';
import { t } from '../state/text';

interface Alarm {
  kind: 'protection' | 'hostError' | 'damaged' | 'hostLow';
  slot: number;
  serverPid: number;
  reason?: string;
}

function alarmsOf(volume: SlotState): Alarm[] {
  if (isLost(volume) || volume.hostGone) return [];
  const { slot, serverPid, hostError } = volume;
  const alarms: Alarm[] = [];
  if (volume.protection === 'triggered') alarms.push({ kind: 'protection', slot, serverPid });
  if (hostError) alarms.push({ kind: 'hostError', slot, serverPid, reason: hostError });
  if (volume.filesystemDamaged) alarms.push({ kind: 'damaged', slot, serverPid });
  if (volume.hostLow) alarms.push({ kind: 'hostLow', slot, serverPid });
  return alarms;
}

function raise({ kind, slot, reason }: Alarm): void {
  const values = { drive: slotLabel(slot), reason };
  const warning = { message: t(`desktop:alarms.${kind}.message`, values), detail: t(`desktop:alarms.${kind}.detail`) };
  // The desktop may keep notifications, and none must record that a hidden volume exists.
  if (kind === 'protection' || findWindow('main')?.isFocused()) postToWindow({ warning });
  else void notify({ ...warning, important: true });
}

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
