// Getting a volume's keyfile from one of its security keys.
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { volumeOfSecurityKeyPath } from '../format/token-paths';
import { firstThatUnlocks } from '../mount/policy';
import { holds, listDevices, secretOf, type Device } from './fido2';
import { findKeyList, NO_KEYS, readKeySet } from './key-list';
import { unwrap, type KeySet, type WrappedKey } from './wrapping';

interface Match {
  device: Device;
  key: WrappedKey;
  /** False if the device would not say whether it is that key. */
  isCertain: boolean;
}

/** Pairs the devices with the keys that they are or may be, the certain ones first. No PIN is tried on a wrong key. */
export async function matchDevices(devices: Device[], keys: WrappedKey[], operation: Operation): Promise<Match[]> {
  const matches: Match[] = [];
  for (const device of devices) {
    for (const key of keys) {
      const answer = await holds(device, key, operation);
      if (answer !== false) matches.push({ device, key, isCertain: answer === true });
    }
  }
  return matches.sort((one, other) => Number(other.isCertain) - Number(one.isCertain));
}

/** Returns a volume's key list and its keys. The set is empty if it has none. Throws what `readKeySet` throws. */
export async function keysOf(volume: string, operation: Operation): Promise<{ file?: string; set: KeySet }> {
  const file = await findKeyList(volume);
  return { file, set: file ? await readKeySet(volume, file, operation) : NO_KEYS };
}

/** Returns the names of a volume's security keys. Throws 'key-list-damaged' or a file error. */
export const listSecurityKeys = async (volume: string, operation: Operation = {}): Promise<string[]> =>
  (await keysOf(volume, operation)).set.keys.map(({ name }) => name);

/** Whether one of the volume's security keys is plugged in. Throws 'program-missing' and 'key-list-damaged'. */
export async function isSecurityKeyPresent(volume: string, operation: Operation): Promise<boolean> {
  const { set } = await keysOf(volume, operation);
  return (await matchDevices(await listDevices(operation), set.keys, operation)).length > 0;
}

/**
 * Returns the keyfile that a security key path stands for, after a key's PIN and a touch. The caller wipes it. Throws
 * 'security-key-absent', 'key-list-damaged', 'program-missing' and what `secretOf` throws.
 */
export async function readSecurityKeyfile(path: string, operation: Operation): Promise<Buffer> {
  const { file = '', set } = await keysOf(volumeOfSecurityKeyPath(path), operation);
  const matches = await matchDevices(await listDevices(operation), set.keys, operation);
  const attempts = matches.map(({ device, key }) => async () => {
    return withSecret(await secretOf({ ...device, name: key.name }, key, operation), (secret) => {
      try {
        return unwrap(key, secret);
      } catch (cause) {
        throw new CofferError('key-list-damaged', { path: file }, { cause });
      }
    });
  });
  if (attempts.length === 0) throw new CofferError('security-key-absent');
  return firstThatUnlocks(attempts, 'security-key-absent');
}
