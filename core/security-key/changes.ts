// Adding a security key to a volume, removing one, and exporting the keyfile that they wrap.
import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { logFailure } from '../base/debug-log';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { copySecret, secretBytes, withSecret } from '../base/secret';
import type { Credentials } from '../format/credentials';
import { isSecurityKeyPath, isTokenPath, securityKeyPath } from '../format/token-paths';
import { checkNewFile, isAmong, keyfileRules, writeNewFile } from '../os/new-file';
import { checkKeyPlace, createRecoveryKey } from '../recovery/create';
import { setAside } from '../settings/files';
import { changeCredentials, examineVolume } from '../volume/change';
import { checkHost } from '../volume/gate';
import { readStart } from '../volume/keyfiles';
import { enrol, listDevices, type Device } from './fido2';
import { keyListPaths, NO_KEYS, readKeySet, writeKeyList, type KeyListPlace } from './key-list';
import { KEYFILE_BYTES, makeKeyfile, wasMadeForSecurityKeys } from './keyfile';
import { keysOf, matchDevices } from './unlocking';
import { isKeyfileOf, publicKeyOf, wrapForAll, type EnrolledKey, type KeySet } from './wrapping';

const POLL_MILLISECONDS = 500;
/** These stand for the old and the new keyfile while a header is rewritten. */
const OLD_KEYFILE = securityKeyPath('#old');
const NEW_KEYFILE = securityKeyPath('#new');

export interface SecurityKeyRequest {
  path: string;
  /** If the volume has security keys, its keyfiles include their path or the exported keyfile. */
  credentials: Credentials;
}

/** What opens the volume if its keys or its key list are lost. One of them is needed whenever a keyfile is made. */
export interface Safeguard {
  /** Where to export the new keyfile. */
  exportTo?: string;
  /** Where to save a recovery key. */
  recoveryKeyFile?: string;
}

export interface AddKeyRequest extends SecurityKeyRequest, Safeguard {
  /** By default, the name of the key's model. */
  name?: string;
  /** Where a new key list goes. By default, beside a container. */
  place?: KeyListPlace;
  /** How long to wait for the key to be plugged in. */
  waitSeconds?: number;
}

/** A volume whose credentials have been checked. Disposing of it wipes the keyfile. */
interface Unlocked extends Disposable {
  path: string;
  /** With OLD_KEYFILE in place of the security keys or their exported keyfile. */
  credentials: Credentials;
  /** Absent if the volume opens without security keys or an exported keyfile. */
  keyfile?: Buffer;
  file?: string;
  /** NO_KEYS unless the key list wraps `keyfile`. A list is then lost, or left over from other credentials. */
  set: KeySet;
}

/** Returns the operation with these keyfiles in memory. */
const withKeyfiles = (operation: Operation, keyfiles: Record<string, Buffer | undefined>): Operation => ({
  ...operation,
  // A cache would outlive what the two paths stand for.
  keyfileCache: undefined,
  readTokenKeyfile: async (path) => (keyfiles[path] ? copySecret(keyfiles[path]) : operation.readTokenKeyfile!(path)),
});

/** Returns the contents of a keyfile if they could be those of the security keys. The caller wipes them. */
async function readCandidate(path: string, operation: Operation): Promise<Buffer | undefined> {
  if (isSecurityKeyPath(path)) return withSecret(await operation.readTokenKeyfile!(path), copySecret);
  const status = isTokenPath(path) ? undefined : await stat(path).catch(logFailure('looking at a keyfile'));
  if (!status?.isFile() || status.size !== KEYFILE_BYTES) return undefined;
  const contents = secretBytes(KEYFILE_BYTES);
  await readStart(path, contents, operation);
  return contents;
}

/** Returns the first of the keyfiles whose contents `accepts` takes. The caller wipes them. */
async function findKeyfile(
  keyfiles: string[],
  accepts: (contents: Buffer) => boolean,
  operation: Operation,
): Promise<{ path: string; contents: Buffer } | undefined> {
  for (const path of keyfiles) {
    const contents = await readCandidate(path, operation);
    if (contents && accepts(contents)) return { path, contents };
    contents?.fill(0);
  }
  return undefined;
}

async function unlock({ path, credentials: given }: SecurityKeyRequest, operation: Operation): Promise<Unlocked> {
  const { file, set } = await keysOf(path, operation);
  const named = given.keyfiles ?? [];
  const listed = await findKeyfile(named, (contents) => isKeyfileOf(set, contents), operation);
  if (!listed && named.some(isSecurityKeyPath)) throw new CofferError('key-list-damaged', { path: file ?? path });
  // An export whose list is lost has to be replaced too. Kept beside a new keyfile, it would be needed for ever.
  const found = listed ?? (await findKeyfile(named, wasMadeForSecurityKeys, operation));
  const keyfile = found?.contents;
  const keyfiles = found ? named.with(named.indexOf(found.path), OLD_KEYFILE) : named;
  try {
    const request = { path, credentials: { ...given, keyfiles } };
    const { kind, kdf, trueCrypt } = await examineVolume(request, withKeyfiles(operation, { [OLD_KEYFILE]: keyfile }));
    if (kind === 'hidden' || trueCrypt) throw new CofferError('security-key-unsuited');
    const credentials = { ...request.credentials, kdf };
    return { path, credentials, keyfile, file, set: listed ? set : NO_KEYS, [Symbol.dispose]: () => keyfile?.fill(0) };
  } catch (error) {
    keyfile?.fill(0);
    throw error;
  }
}

/** Throws unless the header can be rewritten and, if `keepsKeys`, the safeguard can be saved. */
async function checkReplaceable(
  volume: Unlocked,
  safeguard: Safeguard,
  keepsKeys: boolean,
  operation: Operation,
): Promise<void> {
  const { exportTo, recoveryKeyFile } = safeguard;
  await checkHost(volume.path, { intent: 'change-credentials' });
  if (!keepsKeys) return;
  if (!exportTo && !recoveryKeyFile) throw new CofferError('safeguard-needed');
  if (exportTo) checkNewFile(exportTo, exportRules(volume), operation);
  if (recoveryKeyFile) await checkKeyPlace(recoveryKeyFile, volume, operation);
}

const exportRules = ({ credentials }: Unlocked): ReturnType<typeof keyfileRules> => ({
  ...keyfileRules(),
  keyfiles: credentials.keyfiles,
});

/** Saves what the safeguard asks for. `keyfile` is the one that the volume has or is about to get. */
async function saveSafeguard(
  volume: Unlocked,
  safeguard: Safeguard,
  keyfile: Buffer,
  caller: Operation,
): Promise<void> {
  const { path, credentials } = volume;
  const operation = withKeyfiles(caller, { [OLD_KEYFILE]: volume.keyfile });
  if (safeguard.recoveryKeyFile) {
    await createRecoveryKey({ path, credentials, file: safeguard.recoveryKeyFile }, operation);
  }
  if (safeguard.exportTo) await writeNewFile(safeguard.exportTo, exportRules(volume), operation, keyfile);
}

/**
 * Gives the volume a new keyfile that is wrapped for `keys`, or none if there are no keys. Wherever it is interrupted,
 * the key list has the keyfile that opens the volume.
 */
async function replaceKeyfile(
  volume: Unlocked,
  file: string,
  keys: EnrolledKey[],
  safeguard: Safeguard,
  caller: Operation,
): Promise<void> {
  const { path, credentials: current } = volume;
  await withSecret(makeKeyfile(), async (keyfile) => {
    const operation = withKeyfiles(caller, { [OLD_KEYFILE]: volume.keyfile, [NEW_KEYFILE]: keyfile });
    const others = current.keyfiles!.filter((each) => each !== OLD_KEYFILE);
    const next = { ...current, keyfiles: keys.length > 0 ? [...others, NEW_KEYFILE] : others };
    if (keys.length > 0) await saveSafeguard(volume, safeguard, keyfile, caller);
    function beforeWriting(from: string): void {
      // A list that is left over may be all that opens an older copy of the container.
      if (volume.set === NO_KEYS && existsSync(file)) setAside(file, 'old');
      writeKeyList(file, { current: volume.set, pending: { from, next: wrapForAll(keyfile, keys) } });
    }
    async function settle(): Promise<void> {
      if (existsSync(file)) writeKeyList(file, { current: await readKeySet(path, file, operation) });
    }
    const rewriting: Operation = {
      ...operation,
      // The caller would take the rewrite for a later one, and so the change for one that had not happened.
      onHeaderRewritten: (rewrite) => settle().then(() => caller.onHeaderRewritten?.(rewrite)),
    };
    const change = { path, current, next, replacesSecurityKeyfile: true, beforeWriting };
    await changeCredentials(change, rewriting).finally(settle);
  });
}

/** Returns the one device that is plugged in and is none of the volume's keys yet. */
async function findNewDevice({ keys }: KeySet, waitSeconds: number, operation: Operation): Promise<Device> {
  const deadline = performance.now() + waitSeconds * 1000;
  for (;;) {
    const devices = await listDevices(operation);
    const known = (await matchDevices(devices, keys, operation)).filter(({ isCertain }) => isCertain);
    const fresh = devices.filter((device) => !known.some((match) => match.device === device));
    if (fresh.length > 1) throw new CofferError('security-keys-several');
    if (fresh.length === 1) return fresh[0];
    if (performance.now() >= deadline) throw new CofferError('security-key-none-new');
    operation.onProgress?.({ phase: 'insert-key' });
    await sleep(POLL_MILLISECONDS, undefined, { signal: operation.signal });
  }
}

function unusedName(wanted: string, { keys }: KeySet): string {
  const line = wanted.replace(/\p{Cc}/gu, ' ').trim();
  for (let number = 1; ; number++) {
    const name = number === 1 ? line : `${line} ${number}`;
    if (!keys.some((key) => key.name === name)) return name;
  }
}

async function placeForList(
  { path, file, credentials }: Unlocked,
  place: KeyListPlace,
  operation: Operation,
): Promise<string> {
  if (file) return file;
  const { beside, settings } = await keyListPaths(path);
  const keyfiles = [...credentials.keyfiles!, ...(operation.defaultKeyfiles?.() ?? [])];
  // A new file in a folder that serves as a keyfile would change that keyfile.
  return beside && place === 'beside' && !isAmong(dirname(beside), keyfiles) ? beside : settings;
}

/**
 * Adds the security key that is plugged in, and returns its name and the key list's path. The first key gives the
 * volume a keyfile, and so needs it dismounted and a safeguard. Throws 'safeguard-needed', 'security-key-unsuited' for a
 * hidden or TrueCrypt volume, 'security-key-none-new', 'security-keys-several', and the errors of `enrol` and
 * `changeCredentials`.
 */
export async function addSecurityKey(
  request: AddKeyRequest,
  operation: Operation,
): Promise<{ name: string; file: string }> {
  using volume = await unlock(request, operation);
  const isFirst = volume.set === NO_KEYS;
  if (isFirst) await checkReplaceable(volume, request, true, operation);
  const file = await placeForList(volume, request.place ?? 'beside', operation);
  const device = await findNewDevice(volume.set, request.waitSeconds ?? 0, operation);
  const { credential, secret } = await enrol(device, operation);
  const name = unusedName(request.name?.trim() || device.name, volume.set);
  const keys = [...volume.set.keys, { ...credential, name, publicKey: await withSecret(secret, publicKeyOf) }];
  if (isFirst || !volume.keyfile) {
    await replaceKeyfile(volume, file, keys, request, operation);
    return { name, file };
  }
  await saveSafeguard(volume, request, volume.keyfile, operation);
  writeKeyList(file, { current: wrapForAll(volume.keyfile, keys) });
  return { name, file };
}

/**
 * Removes the security key with this name, which need not be at hand, and returns how many are left. Those get a new
 * keyfile, which needs a safeguard. Throws 'security-key-unknown', 'safeguard-needed', and the errors of
 * `changeCredentials`.
 */
export async function removeSecurityKey(
  request: SecurityKeyRequest & Safeguard & { name: string },
  operation: Operation,
): Promise<number> {
  const { path, name } = request;
  const { file, set } = await keysOf(path, operation);
  const keys = set.keys.filter((key) => key.name !== name);
  if (!file || set.keys.length === 0) throw new CofferError('no-security-key', { path });
  if (keys.length === set.keys.length) {
    throw new CofferError('security-key-unknown', { name, names: keys.map((key) => key.name).join(', ') });
  }
  using volume = await unlock(request, operation);
  if (volume.set === NO_KEYS) {
    // The volume opens without its keys, as after a recovery, so only their list is left to remove.
    setAside(file, 'old');
    return 0;
  }
  const remaining = volume.set.keys.filter((key) => key.name !== name);
  await checkReplaceable(volume, request, remaining.length > 0, operation);
  await replaceKeyfile(volume, file, remaining, request, operation);
  return remaining.length;
}

/**
 * Saves the keyfile that the volume's security keys wrap. Throws 'no-security-key', 'no-header-matched', and the errors
 * of `readSecurityKeyfile` and `checkNewFile`.
 */
export async function exportSecurityKeyfile(
  request: SecurityKeyRequest & { exportTo: string },
  operation: Operation,
): Promise<void> {
  using volume = await unlock(request, operation);
  if (!volume.keyfile) throw new CofferError('no-security-key', { path: request.path });
  await writeNewFile(request.exportTo, exportRules(volume), operation, volume.keyfile);
}

/**
 * Sets the volume's key list aside if its new credentials do without the keyfile, as after a recovery. The keys would
 * otherwise go on being mixed in, and have the right password refused. Throws 'key-list-damaged' or a file error.
 */
export async function retireKeyList(path: string, { keyfiles = [] }: Credentials, operation: Operation): Promise<void> {
  if (keyfiles.some(isSecurityKeyPath)) return;
  const { file, set } = await keysOf(path, operation);
  if (!file) return;
  const listed = await findKeyfile(keyfiles, (contents) => isKeyfileOf(set, contents), operation);
  listed?.contents.fill(0);
  if (listed) return;
  setAside(file, 'old');
}
