// Zooms every window when the user presses Ctrl with +, - or 0.
import { app, type Input } from 'electron';
import { setZoom } from '../bridge/windows';
import { saveQuietly, store } from '../state/settings';
import { follow, state, updateState } from '../state/state';

const STEPS = [75, 90, 100, 110, 125, 150, 175, 200];

function wantedPercent({ key, code }: Input, now: number): number | undefined {
  if (key === '+' || key === '=') return STEPS.find((step) => step > now) ?? now;
  if (key === '-') return STEPS.findLast((step) => step < now) ?? now;
  return key === '0' || code === 'Digit0' ? 100 : undefined;
}

/** Applies the saved zoom to every window, and lets Ctrl with +, - or 0 change it. */
export function startZoom(): void {
  follow(({ preferences }) => preferences.zoomPercent / 100, setZoom);
  app.on('web-contents-created', (_event, contents) =>
    contents.on('before-input-event', (event, input) => {
      const isShortcut = input.type === 'keyDown' && input.control && !input.alt;
      const zoomPercent = isShortcut && wantedPercent(input, state.preferences.zoomPercent);
      if (!zoomPercent) return;
      event.preventDefault();
      updateState({ preferences: { ...state.preferences, zoomPercent } });
      saveQuietly(() => store.updatePreferences({ zoomPercent }));
    }),
  );
}
