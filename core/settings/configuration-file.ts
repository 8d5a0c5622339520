import { LETTER_SLOTS, parseLetter, slotLabel } from '../slots/names';
import { HOT_KEY_ACTIONS, HOT_KEY_NAMES, hotKeyText, parseHotKey, type HotKeys } from './hot-keys';
import { BACKEND_CHOICES, DEFAULT_PREFERENCES, PREFERENCE_RANGES, THEMES, type Preferences } from './preferences';
import { readFlag, readInteger, readKdf, writeKdf, type OnIgnored } from './values';
import type { Entry, FileFormat } from './xml';

export const CONFIGURATION: FileFormat = { fileName: 'Configuration.xml', section: 'configuration', entry: 'config' };

type Stored = Map<string, string>;

interface Field<Value> {
  /** The key that is written, then the Linux edition's name for it where that differs. */
  keys: string[];
  read(text: string, stored: Stored): Value | undefined;
  write(value: Value): string;
}

const flag = (...keys: string[]): Field<boolean> => ({ keys, read: readFlag, write: (on) => (on ? '1' : '0') });
const text = (key: string): Field<string> => ({ keys: [key], read: String, write: String });

const integer = (key: string, range: { min: number; max: number }): Field<number> => ({
  keys: [key],
  read: (stored) => readInteger(stored, range),
  write: String,
});

const choice = <Value extends string>(key: string, choices: readonly Value[]): Field<Value> => ({
  keys: [key],
  read: (stored) => choices.find((candidate) => candidate === stored.toLowerCase()),
  write: String,
});

type FieldName = Exclude<keyof Preferences, 'hotKeys'>;

const FIELDS: { [Name in FieldName]: Field<Preferences[Name]> } = {
  mountReadOnly: flag('MountVolumesReadOnly'),
  mountRemovable: flag('MountVolumesRemovable'),
  filesystemOptions: text('FilesystemOptions'),
  deferredConversion: text('CofferDeferredConversion'),
  followsSystem: flag('CofferFollowsSystem'),
  noAdmin: flag('CofferNoAdministrator'),
  backend: choice('CofferBackend', BACKEND_CHOICES),
  allowTrim: flag('CofferAllowTrim'),
  preserveTimestamps: flag('PreserveTimestamps'),
  hideWrites: flag('CofferHideWrites'),
  openAfterMount: flag('OpenExplorerWindowAfterMount'),
  hideWaitDialog: flag('HideWaitingDialog'),
  legacyPasswordLength: flag('UseLegacyMaxPasswordLength'),
  backgroundTask: flag('EnableBackgroundTask', 'BackgroundTaskEnabled'),
  exitWhenNoVolumes: flag('CloseBackgroundTaskOnNoVolumes'),
  differentTrayIcon: flag('UseDifferentTrayIconIfVolumesMounted'),
  startOnLogon: flag('StartOnLogon'),
  mountDevicesOnLogon: flag('MountDevicesOnLogon'),
  dismountOnLogOff: flag('DismountOnLogOff'),
  dismountOnSessionLock: flag('DismountOnSessionLocked'),
  dismountOnScreenSaver: flag('DismountOnScreenSaver'),
  dismountOnSuspend: flag('DismountOnPowerSaving'),
  dismountOnIdle: flag('DismountOnInactivity'),
  idleMinutes: {
    ...integer('MaxVolumeIdleTime', PREFERENCE_RANGES.idleMinutes),
    read: (stored) => readInteger(stored.replace(/^-/, ''), PREFERENCE_RANGES.idleMinutes),
  },
  forceAutoDismount: flag('ForceAutoDismount'),
  cachePasswords: flag('CachePasswords'),
  cacheDuringFavorites: flag('CachePasswordDuringMultipleMount'),
  cachePim: flag('IncludePimInCache'),
  wipeCacheOnExit: flag('WipePasswordCacheOnExit', 'WipeCacheOnClose'),
  wipeCacheOnAutoDismount: flag('WipeCacheOnAutoDismount'),
  saveHistory: flag('SaveVolumeHistory', 'SaveHistory'),
  lastSlot: {
    keys: ['LastSelectedDrive', 'LastSelectedSlotNumber'],
    read: (stored) => parseLetter(stored) ?? readInteger(stored, PREFERENCE_RANGES.lastSlot),
    write: (slot) => (slot > 0 && slot <= LETTER_SLOTS ? slotLabel(slot) : String(slot)),
  },
  useKeyfiles: flag('UseKeyfiles'),
  tryEmptyPassword: flag('TryEmptyPasswordWhenKeyfileUsed'),
  defaultKdf: {
    keys: ['DefaultPRF'],
    read: (stored, all) => readKdf(stored, all.get('DefaultTrueCryptMode') === '1'),
    write: writeKdf,
  },
  defaultTrueCrypt: flag('DefaultTrueCryptMode'),
  hardwareCrypto: {
    keys: ['NoHardwareCrypto'],
    read: (stored) => (readFlag(stored) === undefined ? undefined : !readFlag(stored)),
    write: (on) => (on ? '0' : '1'),
  },
  freeProcessors: integer('CofferFreeProcessors', PREFERENCE_RANGES.freeProcessors),
  tokenLibrary: text('SecurityTokenLibrary'),
  closeTokenSessionsAfterMount: flag('CloseSecurityTokenSessionsAfterMount'),
  hotKeySound: flag('PlaySoundOnHotkeyMountDismount', 'BeepAfterHotkeyMountDismount'),
  hotKeyNotification: flag('DisplayMsgBoxOnHotkeyDismount', 'DisplayMessageAfterHotkeyDismount'),
  language: text('Language'),
  theme: choice('CofferTheme', THEMES),
  hideEmptyLetters: flag('CofferHideEmptyLetters'),
  zoomPercent: integer('CofferZoom', PREFERENCE_RANGES.zoomPercent),
  welcomed: flag('CofferWelcomed'),
  windowWidth: integer('CofferWindowWidth', PREFERENCE_RANGES.windowWidth),
  windowHeight: integer('CofferWindowHeight', PREFERENCE_RANGES.windowHeight),
  windowMaximized: flag('CofferWindowMaximized'),
};

const FIELD_LIST = Object.entries(FIELDS) as [FieldName, Field<unknown>][];

const storedIn = (entries: Entry[]): Stored =>
  new Map(entries.filter(({ attributes }) => attributes.key).map((entry) => [entry.attributes.key, entry.text]));

function readHotKeys(stored: Stored, onIgnored: OnIgnored): HotKeys {
  const hotKeys: HotKeys = {};
  for (const action of HOT_KEY_ACTIONS) {
    const name = HOT_KEY_NAMES[action];
    const code = stored.get(`HotkeyCode${name}`) || '0';
    const shortcut = hotKeyText(Number(stored.get(`HotkeyMod${name}`)), Number(code));
    if (shortcut) hotKeys[action] = shortcut;
    else if (code !== '0') onIgnored(`HotkeyCode${name}`, code);
  }
  return hotKeys;
}

/**
 * Returns the preferences that the entries of Configuration.xml set. An unusable value is left out and passed to
 * `onIgnored`.
 */
export function readPreferences(entries: Entry[], onIgnored: OnIgnored): Partial<Preferences> {
  const stored = storedIn(entries);
  const found: Record<string, unknown> = {};
  for (const [name, field] of FIELD_LIST) {
    const key = field.keys.find((candidate) => stored.get(candidate));
    if (!key) continue;
    const value = field.read(stored.get(key)!, stored);
    if (value === undefined) onIgnored(key, stored.get(key)!);
    else found[name] = value;
  }
  // The Windows edition has no switch for the idle timer: it negates the minutes instead.
  if (found.idleMinutes) found.dismountOnIdle ??= !stored.get('MaxVolumeIdleTime')!.startsWith('-');
  const hotKeys = readHotKeys(stored, onIgnored);
  return Object.keys(hotKeys).length > 0 ? { ...found, hotKeys } : found;
}

/** Whether the entries have this key, with a value that means yes. */
export const isSet = (entries: Entry[], key: string): boolean => readFlag(storedIn(entries).get(key) ?? '') === true;

/**
 * Returns the entries of Configuration.xml for these preferences. Keys of `previous` that Coffer does not know keep
 * their values and their places.
 */
export function writePreferences(previous: Entry[], preferences: Preferences): Entry[] {
  const stored = storedIn(previous);
  for (const [name, field] of FIELD_LIST) {
    const [key, ...aliases] = field.keys;
    stored.set(key, field.write(preferences[name] ?? DEFAULT_PREFERENCES[name]));
    for (const alias of aliases) stored.delete(alias);
  }
  if (!preferences.dismountOnIdle) stored.set('MaxVolumeIdleTime', `-${preferences.idleMinutes}`);
  for (const action of HOT_KEY_ACTIONS) {
    const hotKey = parseHotKey(preferences.hotKeys[action] ?? '');
    stored.set(`HotkeyMod${HOT_KEY_NAMES[action]}`, String(hotKey?.modifiers ?? 0));
    stored.set(`HotkeyCode${HOT_KEY_NAMES[action]}`, String(hotKey?.keyCode ?? 0));
  }
  return [...stored].map(([key, value]) => ({ attributes: { key }, text: value }));
}
