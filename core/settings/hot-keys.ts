/** Each action, and the name that Configuration.xml has for it. */
export const HOT_KEY_NAMES = {
  autoMountDevices: 'AutoMountDevices',
  closeTokenSessions: 'CloseSecurityTokenSessions',
  dismountAll: 'DismountAll',
  dismountAllWipe: 'DismountAllWipe',
  forceDismountAllWipe: 'ForceDismountAllWipe',
  forceDismountAllWipeExit: 'ForceDismountAllWipeExit',
  mountFavorites: 'MountFavoriteVolumes',
  toggleWindow: 'ShowHideMainWindow',
  wipeCache: 'WipeCache',
} as const;

export type HotKeyAction = keyof typeof HOT_KEY_NAMES;
export const HOT_KEY_ACTIONS = Object.keys(HOT_KEY_NAMES) as HotKeyAction[];

/** Shortcuts such as Ctrl+Alt+D. An action that is absent has none. */
export type HotKeys = Partial<Record<HotKeyAction, string>>;

/** The bit that Windows has for each modifier key, in the order in which a shortcut spells them. */
export const HOT_KEY_MODIFIERS = { Ctrl: 2, Shift: 4, Alt: 1, Super: 8 } as const;

const numbered = (first: number, names: string[]): [number, string][] =>
  names.map((name, index) => [first + index, name]);

/** Windows virtual-key codes, which KeyboardEvent.keyCode also uses. */
const KEYS = new Map([
  ...numbered(8, ['Backspace', 'Tab']),
  ...numbered(13, ['Enter']),
  ...numbered(27, ['Escape']),
  ...numbered(32, ['Space', 'PageUp', 'PageDown', 'End', 'Home', 'Left', 'Up', 'Right', 'Down']),
  ...numbered(44, ['PrintScreen', 'Insert', 'Delete']),
  ...numbered(48, [...'0123456789']),
  ...numbered(65, [...'ABCDEFGHIJKLMNOPQRSTUVWXYZ']),
  ...numbered(96, [...Array.from({ length: 10 }, (_, digit) => `num${digit}`), 'nummult', 'numadd']),
  ...numbered(109, ['numsub', 'numdec', 'numdiv', ...Array.from({ length: 24 }, (_, index) => `F${index + 1}`)]),
  ...numbered(186, [...';=,-./`']),
  ...numbered(219, [..."[\\]'"]),
]);

/**
 * Spells a shortcut such as Ctrl+Alt+D from Windows' modifier bits and key code. Returns undefined for a key that
 * cannot be part of one.
 */
export function hotKeyText(modifiers: number, keyCode: number): string | undefined {
  const key = KEYS.get(keyCode);
  const held = Object.entries(HOT_KEY_MODIFIERS).filter(([, bit]) => modifiers & bit);
  return key && [...held.map(([name]) => name), key].join('+');
}

/** The inverse of `hotKeyText`. Returns undefined for any text that it would not have written. */
export function parseHotKey(text: string): { modifiers: number; keyCode: number } | undefined {
  const parts = text.split('+');
  const keyCode = [...KEYS].find(([, name]) => name === parts.at(-1))?.[0] ?? 0;
  const modifiers = Object.entries(HOT_KEY_MODIFIERS).reduce(
    (sum, [name, bit]) => sum + (parts.includes(name) ? bit : 0),
    0,
  );
  return hotKeyText(modifiers, keyCode) === text ? { modifiers, keyCode } : undefined;
}
