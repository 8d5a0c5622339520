export * from './portable';
export { copySecret, secretBytes, withSecret } from './secret';
export { importFromVeraCrypt, veraCryptFolder } from './settings/import';
export { configHome, settingsFolder, SettingsStore } from './settings/store';
export { detectTokenLibrary } from './token/detect';
export { TokenSession, type AskPin } from './token/session';
