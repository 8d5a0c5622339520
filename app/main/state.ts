import type { SlotState } from '../../core';
import { broadcast } from './bridge/events';

/** What every window mirrors. It never holds a secret. */
export interface SharedState {
  language: string;
  slots: SlotState[];
}

export const state: SharedState = { language: 'en', slots: [] };

export function updateState(change: Partial<SharedState>): void {
  Object.assign(state, change);
  broadcast('state', change);
}
