/** A byte array under a property with one of these names is a secret, however deeply it is nested. */
const SECRET_NAMES = ['password', 'pin', 'entropy', 'recoveryKey'];

/**
 * Zeroes every password, PIN, recovery key and entropy array in a message that passes between a window and the main process. Electron
 * copies such a message, so the sender and the receiver each have to wipe their own.
 */
export function wipeSecrets(message: unknown): void {
  if (typeof message !== 'object' || message === null || ArrayBuffer.isView(message)) return;
  for (const [name, value] of Object.entries(message)) {
    if (value instanceof Uint8Array && SECRET_NAMES.includes(name)) value.fill(0);
    else wipeSecrets(value);
  }
}
