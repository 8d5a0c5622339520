// The keyboard as the boot prompt has it.
import { CofferError } from '../base/errors';
import { distribution } from './distribution';

/** Returns the name of the boot prompt's keyboard layout, such as 'de'. */
export const promptLayout = (): string => distribution.keyboardLayout();

/**
 * Whether the UTF-8 password has only printable ASCII and characters with a key of their own in `keymap`, which is in
 * the format of loadkeys. Dead keys do not count, since the console composes few letters.
 */
export function isTypable(password: Uint8Array, keymap: string): boolean {
  const codes = new Set(keymap.replace(/^(?!keycode ).*/gm, '').match(/U\+[0-9a-f]{4}/gi));
  const keys = [...codes].map((code) => Buffer.from(String.fromCodePoint(parseInt(code.slice(2), 16))));
  for (let at = 0; at < password.length;) {
    const key = keys.find((bytes) => bytes.length > 1 && bytes.equals(password.subarray(at, at + bytes.length)));
    if (!key && (password[at] < 0x20 || password[at] > 0x7e)) return false;
    at += key?.length ?? 1;
  }
  return true;
}

/** Throws 'system-password-untypable' unless the password can be typed at the boot prompt. */
export function checkTypable(password: Uint8Array): void {
  if (!isTypable(password, distribution.consoleKeymap())) {
    throw new CofferError('system-password-untypable', { layout: promptLayout() });
  }
}
