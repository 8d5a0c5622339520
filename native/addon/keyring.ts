import { bound, type Handle } from './load';

/** A volume's master keys in locked memory. Free it with `release`. */
export type KeysHandle = Handle<'keys'>;

interface KeyringAddon {
  holdKeys(masterKeys: Uint8Array): KeysHandle;
  /** Gives the kernel one layer's XTS key as a logon key, which no process can read back. Returns its serial. */
  addLogonKey(keys: KeysHandle, layer: number, name: string, toChildren?: boolean): number;
  removeLogonKey(serial: number): void;
  /** In this user's keyring, for a later process. Nothing is left where the kernel refuses. */
  leaveSecret(name: string, secret: Uint8Array, seconds: number): void;
  /** Removes it, and returns its length: 0 if there is none that fits. */
  takeSecret(name: string, into: Uint8Array): number;
}

export const { holdKeys, addLogonKey, removeLogonKey, leaveSecret, takeSecret } = bound<KeyringAddon>();
