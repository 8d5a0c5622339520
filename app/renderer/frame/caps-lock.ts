import { create } from 'zustand';

/** Returns whether Caps Lock is on. A page learns that only from events, so mouse events are read as well as keys. */
export const useCapsLock = create(() => false);

function read(event: KeyboardEvent | MouseEvent): void {
  // On Linux the Caps Lock key reports the state from before it was pressed.
  const toggles = 'key' in event && event.key === 'CapsLock';
  useCapsLock.setState(event.getModifierState('CapsLock') !== toggles, true);
}

/** Starts keeping `useCapsLock` up to date from this page's key and mouse events. */
export function followCapsLock(): void {
  for (const type of ['keydown', 'mousedown', 'mousemove'] as const) addEventListener(type, read, true);
}
