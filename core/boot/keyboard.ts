// The keyboard as the boot prompt has it. console-setup puts the system's layout into each initramfs.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { CofferError } from '../base/errors';
import { listKernelFolder, readKernelFile } from '../os/kernel';
import { findProgram } from '../os/programs';

const KEYMAPS = '/etc/console-setup';

export const promptLayout = (): string =>
  (findProgram('setupcon') && /^XKBLAYOUT="?([\w,]+)/m.exec(readKernelFile('/etc/default/keyboard'))?.[1]) || 'us';

function promptKeymap(): string {
  const name = listKernelFolder(KEYMAPS).find((each) => /^cached_UTF-8_\w+\.kmap\.gz$/.test(each));
  return name && findProgram('setupcon') ? gunzipSync(readFileSync(join(KEYMAPS, name))).toString() : '';
}

/** Printable ASCII, and what has a key of its own. Dead keys do not count, since the console composes few letters. */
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

export function checkTypable(password: Uint8Array): void {
  if (!isTypable(password, promptKeymap()))
    throw new CofferError('system-password-untypable', { layout: promptLayout() });
}
