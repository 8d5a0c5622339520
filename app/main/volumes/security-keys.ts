// One task takes several calls, such as a check of the password and then a change. A security key is asked only for the
// first of them, and what it gave is held for a short while.
import { copySecret, readSecurityKeyfile, type Operation } from '../../../core';

const HELD_MS = 60_000;

let held: { path: string; keyfile: Uint8Array; timer: NodeJS.Timeout } | undefined;

/** Wipes the keyfile that a security key has given, so that the next use takes the key again. */
export function dropSecurityKeyfile(): void {
  held?.keyfile.fill(0);
  clearTimeout(held?.timer);
  held = undefined;
}

/** Returns the keyfile for a security key path, which the caller wipes. Throws what `readSecurityKeyfile` throws. */
export async function securityKeyfile(path: string, operation: Operation): Promise<Uint8Array> {
  if (held?.path === path) return copySecret(held.keyfile);
  const keyfile = await readSecurityKeyfile(path, operation);
  dropSecurityKeyfile();
  held = { path, keyfile, timer: setTimeout(dropSecurityKeyfile, HELD_MS) };
  return copySecret(keyfile);
}
