import { app, nativeTheme } from 'electron';
import { availableParallelism } from 'node:os';
import { configureCrypto, SettingsStore, toFailure, type Preferences, type Settings } from '../../../core';
import { languageFor } from '../../text';
import { postToWindow } from './inbox';
import { follow, state, updateState } from './state';

export const store = new SettingsStore((notice) => postToWindow({ notice }));

/** Publishes what a call of the store returned. */
export function publishSettings(settings: Settings): void {
  const chosen = settings.preferences.language;
  const language = languageFor(chosen === 'system' ? (app.getPreferredSystemLanguages()[0] ?? 'en') : chosen);
  updateState({ ...settings, language });
}

export const updatePreferences = (changes: Partial<Preferences>): void =>
  publishSettings(store.updatePreferences(changes));

/** For what Coffer saves by itself: a read-only settings folder must not fail the work that it follows. */
export function saveQuietly(save: () => Settings): void {
  try {
    publishSettings(save());
  } catch (error) {
    console.error(`Coffer could not save its settings (${toFailure(error).code}).`);
  }
}

/** The command line may have changed the files. */
export const reloadSettings = (): void => publishSettings(store.load());

export function startSettings(): void {
  reloadSettings();
  follow(
    ({ preferences }) => preferences.theme,
    (theme) => (nativeTheme.themeSource = theme),
  );
}

/** Loads the native module, so it waits until the window is on its way. */
export function applyPerformanceSettings(): void {
  follow(
    () => [state.preferences.hardwareCrypto, state.preferences.freeProcessors] as const,
    ([hardwareAes, free]) =>
      configureCrypto({ hardwareAes, threads: free > 0 ? availableParallelism() - free : undefined }),
  );
}
