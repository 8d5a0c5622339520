import { create } from 'zustand';
import type { SharedState } from '../../shared/state';

/** Returns this window's copy of the main process's state, which is kept current. Only a call to main changes it. */
export const useShared = create<SharedState>()(() => ({}) as SharedState);
