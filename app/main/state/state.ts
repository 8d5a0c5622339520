import { EventEmitter } from 'node:events';
import { DEFAULT_PREFERENCES } from '../../../core';
import type { SharedState } from '../../shared/state';
import { broadcast } from '../bridge/events';

export const state: SharedState = {
  preferences: DEFAULT_PREFERENCES,
  favorites: [],
  history: [],
  defaultKeyfiles: [],
  language: 'en',
  slots: [],
  system: { stage: 'plain', partitions: [], hasRescueDisk: false },
  freeSpace: {},
  lastFreeSpace: {},
  cachedPasswords: 0,
  wizardOpen: false,
  refusedHotKeys: [],
};

const changes = new EventEmitter().setMaxListeners(0);

/** Changes the shared state, and sends the fields that differ to the windows and to the callers of `follow`. */
export function updateState(wanted: Partial<SharedState>): void {
  const differing = Object.entries(wanted).filter(
    ([name, value]) => JSON.stringify(value) !== JSON.stringify(state[name as keyof SharedState]),
  );
  if (differing.length === 0) return;
  const change = Object.fromEntries(differing);
  Object.assign(state, change);
  broadcast('state', change);
  changes.emit('change');
}

/** Calls `apply` now, and again whenever what `select` picks from the state changes. */
export function follow<Value>(select: (state: SharedState) => Value, apply: (value: Value) => unknown): void {
  let last: string | undefined;
  const check = (): void => {
    const value = select(state);
    const spelled = JSON.stringify([value]);
    if (spelled === last) return;
    last = spelled;
    apply(value);
  };
  changes.on('change', check);
  check();
}
