/** The properties whose bytes are secret, wherever they sit in a bridge message. */
const SECRET_NAMES = ['password', 'pin', 'entropy'];

/** Zeroes the secrets in one process's copy of a bridge message. */
export function wipeSecrets(message: unknown): void {
  if (typeof message !== 'object' || message === null || ArrayBuffer.isView(message)) return;
  for (const [name, value] of Object.entries(message)) {
    if (value instanceof Uint8Array && SECRET_NAMES.includes(name)) value.fill(0);
    else wipeSecrets(value);
  }
}
