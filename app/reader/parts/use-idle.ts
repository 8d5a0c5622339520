import { useEffect, useEffectEvent } from 'react';

export const IDLE_MINUTES = 5;

const ACTIVITY = ['keydown', 'pointerdown', 'pointermove', 'wheel'];
const CHECK_MS = 1000;

/** Calls `onIdle` whenever the page has gone unused for IDLE_MINUTES. The count starts anew when a pause ends. */
export function useIdle(onIdle: () => void, paused = false): void {
  const reportIdle = useEffectEvent(onIdle);
  useEffect(() => {
    if (paused) return undefined;
    // Timers stand still while the computer sleeps and the clock does not, so the first touch after it finds it locked.
    let lastUse = Date.now();
    const check = (): void => {
      if (Date.now() - lastUse < IDLE_MINUTES * 60_000) return;
      lastUse = Date.now();
      reportIdle();
    };
    const noteUse = (): void => {
      check();
      lastUse = Date.now();
    };
    const listening = new AbortController();
    const options = { capture: true, passive: true, signal: listening.signal };
    for (const type of ACTIVITY) addEventListener(type, noteUse, options);
    document.addEventListener('visibilitychange', check, options);
    const timer = setInterval(check, CHECK_MS);
    return () => {
      listening.abort();
      clearInterval(timer);
    };
  }, [paused]);
}
