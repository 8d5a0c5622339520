export * from './pure';
export { configureCrypto, cpuInfo, cryptoConfiguration } from './os/cpu';
export { benchmarkCiphers, benchmarkHashes, benchmarkKdfs } from './benchmark/measure';
export { runSelfTests, testVector } from './benchmark/test-vectors';
export { copySecret, secretBytes, withSecret } from './base/secret';
export { decodedByLocale } from './format/password-variants';
export { importFromVeraCrypt, veraCryptFolder } from './settings/import';
export { configHome, settingsFolder, SettingsStore } from './settings/store';
export { detectTokenLibrary } from './token/detect';
export { TokenSession, type AskPin } from './token/session';
export { PasswordCache } from './volume/password-cache';
export { autoMountDevices, type AutoMountRequest } from './mount/auto-mount';
export { mountDevicesWithCandidates, mountWithCandidates, type CandidateRequest } from './mount/candidates';
export { checkFilesystem } from './mount/check-filesystem';
export { dismountAll, dismountVolume, flushVolume } from './mount/dismount';
export { Elevation, withElevation, type ElevationMode } from './os/elevation';
export { takeEjectReports } from './slots/eject-reports';
export { listSlots, listVolumes } from './slots/list';
export { mountVolume } from './mount/mount';
export { runtimeFolder, windowSocket } from './os/runtime-folder';
export { forbidCoreDumps, forbidWindowCoreDumps } from './os/core-dumps';
export { debugLog, logFailure } from './base/debug-log';
export { escapeBytes, hasEscapedBytes, showEscapedBytes, unescapeBytes } from './base/escaped-bytes';
export { SerialQueue } from './base/queue';
export { replaceFileAtomically } from './os/atomic-file';
export { KeyfileCache } from './base/keyfile-cache';
export { updateFavorites } from './settings/favorite-updates';
export type { HeaderRewrite, Operation } from './base/operation';
export { describeDevice, diskIdentity, listDevices, stableDevicePath } from './os/devices';
export { isWithin, mountTable } from './os/kernel';
export { findLacks, type Lack } from './os/lacks';
export { installCommand, systemFamily } from './os/package-names.js';
export { ownNode } from './os/own-node';
export { findProgram } from './os/programs';
export { changeCredentials, examineVolume } from './volume/change';
export { createVolume, formatVolume } from './volume/create';
export { defaultFilesystem, filesystemChoices } from './volume/filesystems';
export { checkHost } from './volume/gate';
export { backupHeaders } from './volume/header-backup';
export { restoreHeader } from './volume/header-restore';
export { measureOuter } from './volume/hidden';
export { generateKeyfile, mixCredentials, readStart, type KeyfileRequest } from './volume/keyfiles';
export { checkNewSize, inspectLocation } from './volume/location';
export { findVolumeId } from './volume/volume-id';
export { checkVolume } from './check/check-volume';
export { backUpVolume } from './backup/back-up';
export { rememberBackup, rememberedDestination } from './backup/favorites';
export { extractFiles, listFiles } from './files/extract';
export { makeFolder, readPieces, readWholeFile, removePath, writeWholeFile } from './files/by-path';
export type { Entry } from './files/entries';
export { FileSession } from './files/session';
export { checkFolderPlace, createFromFolder, examineFolder } from './files/from-folder';
export {
  checkKeyPlace,
  createRecoveryKey,
  saveKeyFile,
  withRecoveryKey,
  type IssuedKey,
  type RecoveryKeyRequest,
} from './recovery/create';
export { checkRecoveryKey, readRecoveryKeyFile, recoverVolume } from './recovery/recover';
export { expandVolume, type Expansion } from './rewrite/expand';
export { decryptInPlace, encryptInPlace, examinePlainHost, type PlainHost } from './rewrite/in-place';
export { compactVolume } from './rewrite/compact';
export { reencryptVolume } from './rewrite/reencrypt';
export { resumeVolume } from './rewrite/resume';
export { measureLeastSize, shrinkVolume } from './rewrite/shrink';
export { setUpTravelerDisk, type TravelerRequest } from './traveler';
export { installedFile } from '../native/addon/load';
export { identityOf } from './volume/host';
export { mountAsking } from './mount/asking';
export { requireSystemRights } from './boot/access';
export { askRoot, restartComputer } from './boot/ask-root';
export {
  changeSystemCredentials,
  checkSystemCipher,
  checkSystemCredentials,
  changeSystemSettings,
} from './boot/choices';
export { addSystemFavorite, readSystemFavorites, removeSystemFavorite, updateSystemFavorite } from './boot/favorites';
export { checkThreePasswords, planHiddenSystem, prepareHiddenSystem } from './boot/hidden/create';
export { checkWipe, wipeOriginalSystem } from './boot/hidden/original';
export { DECOY_KINDS } from './boot/hidden/state';
export type { SystemJobs } from './boot/jobs';
export { checkTypable, promptLayout } from './boot/keyboard';
export { createRescueDisk, verifyRescueDisk } from './boot/rescue-disk';
export {
  callOffSystemDecryption,
  planSystemEncryption,
  prepareSystemDecryption,
  prepareSystemEncryption,
  prepareSystemReencryption,
} from './boot/set-up';
export { systemStatus } from './boot/status';
export { Keyring } from './keyring';
export {
  addSecurityKey,
  exportSecurityKeyfile,
  removeSecurityKey,
  retireKeyList,
  type Safeguard,
} from './security-key/changes';
export { findSecurityKeyPath, followKeyList, KEY_LIST_PLACES, settleKeyList } from './security-key/key-list';
export { isSecurityKeyPresent, listSecurityKeys, readSecurityKeyfile } from './security-key/unlocking';
export { repairSystem, resumeSystemStep } from './boot/upkeep';
