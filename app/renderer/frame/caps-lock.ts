import { create } from 'zustand';

/** A page learns of Caps Lock only from events, so it is read from all of them: the click that opens a prompt too. */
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
