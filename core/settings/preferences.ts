import type { KdfName } from '../format/kdf';
import { MAX_SLOT } from '../slots/names';
import type { HotKeys } from './hot-keys';
import { BACKENDS } from '../slots/request';

export const THEMES = ['system', 'light', 'dark'] as const;
export const BACKEND_CHOICES = ['auto', ...BACKENDS] as const;

export const DEFAULT_PREFERENCES = {
  mountReadOnly: false,
  mountRemovable: false,
  /** Comma-separated, as for mount -o. */
  filesystemOptions: '',
  noAdmin: false,
  backend: 'auto' as (typeof BACKEND_CHOICES)[number],
  allowTrim: false,
  /**
   * VeraCrypt's setting for keeping a container's modification time, which is on in nearly every settings file. It
   * applies only when the command is run as `veracrypt`. Otherwise `hideWrites` decides.
   */
  preserveTimestamps: true,
  /** Keep a container's modification time when it is written, although backup programs then skip it. */
  hideWrites: false,
  openAfterMount: false,
  hideWaitDialog: false,
  legacyPasswordLength: false,

  backgroundTask: true,
  exitWhenNoVolumes: false,
  differentTrayIcon: true,
  startOnLogon: false,
  mountDevicesOnLogon: false,

  dismountOnLogOff: true,
  dismountOnSessionLock: false,
  dismountOnScreenSaver: false,
  dismountOnSuspend: false,
  dismountOnIdle: false,
  idleMinutes: 60,
  forceAutoDismount: true,

  cachePasswords: false,
  cacheDuringFavorites: true,
  cachePim: false,
  wipeCacheOnExit: false,
  wipeCacheOnAutoDismount: true,

  saveHistory: false,
  /** The drive slot of the last mount, or 0 for none. It is kept only while `saveHistory` is on. */
  lastSlot: 0,

  /** The partition or image whose encryption or decryption was left unfinished. */
  deferredConversion: '',
  /** Whether system encryption has a restart or a step to come. Coffer then starts at logon and shows its state. */
  followsSystem: false,

  useKeyfiles: false,
  tryEmptyPassword: false,
  defaultKdf: 'auto' as KdfName | 'auto',
  defaultTrueCrypt: false,

  hardwareCrypto: true,
  /** Logical processors that encryption leaves alone. */
  freeProcessors: 0,

  tokenLibrary: '',
  closeTokenSessionsAfterMount: false,

  hotKeys: {} as HotKeys,
  hotKeySound: true,
  hotKeyNotification: true,

  /** A language tag, or 'system'. */
  language: 'system',
  theme: 'system' as (typeof THEMES)[number],
  hideEmptyLetters: false,
  zoomPercent: 100,
  /** A volume has been mounted, so the main window need not say how to begin. */
  welcomed: false,
  /** 0 until the user resizes the window. */
  windowWidth: 0,
  windowHeight: 0,
  windowMaximized: false,
};

export type Preferences = typeof DEFAULT_PREFERENCES;

export const PREFERENCE_RANGES = {
  idleMinutes: { min: 1, max: 525_600 },
  lastSlot: { min: 0, max: MAX_SLOT },
  freeProcessors: { min: 0, max: 1023 },
  zoomPercent: { min: 75, max: 200 },
  windowWidth: { min: 0, max: 32_767 },
  windowHeight: { min: 0, max: 32_767 },
} as const;

export const MAX_HISTORY = 20;
