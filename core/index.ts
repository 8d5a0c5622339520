export * from './portable';
export { configureCrypto, cpuInfo, cryptoConfiguration } from './benchmark/cpu';
export { benchmarkCiphers, benchmarkHashes, benchmarkKdfs } from './benchmark/measure';
export { runSelfTests, testVector } from './benchmark/test-vectors';
export { copySecret, secretBytes, withSecret } from './secret';
export { importFromVeraCrypt, veraCryptFolder } from './settings/import';
export { configHome, settingsFolder, SettingsStore } from './settings/store';
export { detectTokenLibrary } from './token/detect';
export { TokenSession, type AskPin } from './token/session';
