import { bound, type Handle } from './load';

/** A volume's master keys in locked memory. Free it with `release`. */
export type KeysHandle = Handle<'keys'>;

interface KeyringAddon {
  /** Copies the master keys into locked memory. */
  holdKeys(masterKeys: Uint8Array): KeysHandle;
  /** Gives the kernel one layer's XTS key as a logon key, which no process can read back. Returns its serial. */
  addLogonKey(keys: KeysHandle, layer: number, name: string, toChildren?: boolean): number;
  removeLogonKey(serial: number): void;
  /** Stores a secret in this user's keyring for `seconds`, for a later process. Does nothing if the kernel refuses. */
  leaveSecret(name: string, secret: Uint8Array, seconds: number): void;
  /** Moves a secret from the keyring to `into` and returns its length, or 0 if it is missing or does not fit. */
  takeSecret(name: string, into: Uint8Array): number;
}

export const { holdKeys, addLogonKey, removeLogonKey, leaveSecret, takeSecret } = bound<KeyringAddon>();
