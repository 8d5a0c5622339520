import { create } from 'zustand';
import type { SharedState } from '../../shared/state';

/** Main's state, filled before the first render and kept current. Change it through a call. */
export const useShared = create<SharedState>()(() => ({}) as SharedState);
