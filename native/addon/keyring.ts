import { bound, type Handle } from './load';

/** A volume's master keys in locked memory. Free it with `release`. */
export type KeysHandle = Handle<'keys'>;

interface KeyringAddon {
  holdKeys(masterKeys: Uint8Array): KeysHandle;
  /** Gives the kernel one layer's XTS key as a logon key, which no process can read back. Returns its serial. */
  lendKey(keys: KeysHandle, layer: number, name: string): number;
  withdrawKey(serial: number): void;
}

export const { holdKeys, lendKey, withdrawKey } = bound<KeyringAddon>();
