import { app, nativeTheme } from 'electron';
import { availableParallelism } from 'node:os';
import { configureCrypto, SettingsStore, toFailure, type Preferences, type Settings } from '../../../core';
import { languageFor } from '../../text';
import { postToWindow } from './inbox';
import { follow, state, updateState } from './state';

export const store = new SettingsStore((notice) => postToWindow({ notice }));

/** Puts these settings, and the language that they lead to, into the state that the windows share. */
export function publishSettings(settings: Settings): void {
  const chosen = settings.preferences.language;
  const language = languageFor(chosen === 'system' ? (app.getPreferredSystemLanguages()[0] ?? 'en') : chosen);
  updateState({ ...settings, language });
}

/** Saves changes to the preferences and publishes them. Throws a file error. */
export const updatePreferences = (changes: Partial<Preferences>): void =>
  publishSettings(store.updatePreferences(changes));

/**
 * Runs `save` and publishes its result. A failure is only printed, so that a read-only settings folder does not fail
 * the work that led to the save.
 */
export function saveQuietly(save: () => Settings): void {
  try {
    publishSettings(save());
  } catch (error) {
    console.error(`Coffer could not save its settings (${toFailure(error).code}).`);
  }
}

/** Reads the settings files again and publishes them, since the command line may have changed them. */
export const reloadSettings = (): void => publishSettings(store.load());

/** Loads the settings, and keeps Electron's theme in step with them. */
export function startSettings(): void {
  reloadSettings();
  follow(
    ({ preferences }) => preferences.theme,
    (theme) => {
      nativeTheme.themeSource = theme;
    },
  );
}

/**
 * Keeps the encryption's threads and hardware acceleration in step with the preferences. It loads the native module, so
 * call it after the window is opened.
 */
export function applyPerformanceSettings(): void {
  follow(
    () => [state.preferences.hardwareCrypto, state.preferences.freeProcessors] as const,
    ([hardwareAes, free]) =>
      configureCrypto({ hardwareAes, threads: free > 0 ? availableParallelism() - free : undefined }),
  );
}
