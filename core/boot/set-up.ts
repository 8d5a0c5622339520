// What is done in the running system, before and after the boot stage has had its turn.
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { keyBytes, type CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { DEFAULT_KDF } from '../format/kdf';
import { GROUP_BYTES, OVERHEAD_BYTES } from '../format/layout';
import { isMountPoint } from '../os/kernel';
import { requireProgram, runProgram, tryProgram } from '../os/programs';
import { sealHeaders } from '../volume/header-writing';
import { randomSecret } from '../volume/random';
import { withSystemLock, withRecordAtStage, requireSystemRights } from './access';
import { checkPrompt, checkSystemCipher, checkSystemCredentials } from './choices';
import type { SystemDescription } from './description';
import { distribution } from './distribution';
import { replaceFile, wipeFile } from './files';
import { measureSpeeds } from './speeds';
import { installLoader, nameByUuid, rebuildImages, restoreMenu, storeRecord, updateMenu } from './loader';
import { readPartition } from './partitions';
import { planEncryption, type PlanChoices, type SystemPlan } from './plan';
import { HEADERS_FILE, OUTCOME_FILE, readSystemRecord, RESCUE_NOTE, RUN_FOLDER } from './record';
import { isRootEncrypted, type SystemRecord, type SystemVolume } from './record';
import { hasRoom, moveBoot, resizeMounted } from './room';
import { systemStatus } from './status';
import { describeSystem } from './survey';
import { FINGERPRINTS_FILE } from './upkeep/fingerprints';
import { SPARE_KERNELS } from './upkeep/spare-kernels';

export interface SystemRequest extends PlanChoices {
  cipher: CipherName;
  credentials: Credentials;
  wipePasses?: SystemRecord['wipePasses'];
  prompt?: string;
  entropy?: Uint8Array;
}

export const SAVED_HEADERS = join('/boot', HEADERS_FILE);

/**
 * Describes the running machine. Throws 'system-other-stage' if its encryption has been set up already, and as
 * `requireSystemRights` does.
 */
export async function describePlainSystem(): Promise<SystemDescription> {
  requireSystemRights();
  if (readSystemRecord() || isRootEncrypted()) throw new CofferError('system-other-stage');
  const system = await describeSystem();
  return { ...system, speeds: system.disk && (await measureSpeeds(system.disk.path)) };
}

/**
 * Says what encrypting this system would do, and changes nothing. Throws as `describePlainSystem` and `planEncryption`
 * do.
 */
export const planSystemEncryption = async (choices: PlanChoices = {}): Promise<SystemPlan> =>
  planEncryption(await describePlainSystem(), choices);

/** Makes the header that the volume will have, so that the pretest and a Rescue Disk use the real one. */
async function makeHeader(
  volume: SystemVolume,
  { cipher, credentials, entropy }: SystemRequest,
  operation: Operation,
): Promise<Buffer> {
  const dataSize = volume.bytes - OVERHEAD_BYTES;
  const sectorSize = await readPartition(volume, (host) => host.sectorSize);
  const fields = { hiddenSize: 0, dataSize, start: GROUP_BYTES, encryptedSize: dataSize, flags: 0, sectorSize };
  const derivation = { kdf: credentials.kdf ?? DEFAULT_KDF, pim: credentials.pim ?? 0 };
  const sealing = { cipher, password: credentials.password, derivation, entropy };
  return withSecret(
    randomSecret(keyBytes(cipher), entropy),
    async (keys) => (await sealHeaders(fields, keys, 1, sealing, operation))[0],
  );
}

/**
 * Stores the record, makes what room it can, and rebuilds the initramfs. The intent becomes 'encrypt' only once /boot
 * is a partition of its own, so a machine that starts from the old /boot never encrypts. Throws as `rebuildImages` does.
 */
export async function applyRecord(record: SystemRecord, operation: Operation): Promise<void> {
  operation.onProgress?.({ phase: 'starting-up' });
  storeRecord(record);
  // When this unit stops, it finishes what a restart has cut off. It cannot be started once the restart has begun.
  await tryProgram('systemctl', ['start', '--no-block', 'coffer-boot-files.service']);
  if (record.intent === 'make-room') {
    await resizeMounted(record);
    if (await hasRoom(record)) {
      await nameByUuid(record);
      await moveBoot(record);
      if (record.room) await installLoader(record);
      else await updateMenu();
      storeRecord({ ...record, intent: 'encrypt' });
    }
  }
  await rebuildImages();
}

/**
 * Checks the prompt, the cipher and the credentials. Throws as `checkPrompt`, `checkSystemCipher` and
 * `checkSystemCredentials` do.
 */
export async function checkSystemRequest({ cipher, credentials, prompt }: SystemRequest): Promise<void> {
  checkPrompt(prompt);
  checkSystemCipher(cipher);
  await checkSystemCredentials(credentials);
}

/**
 * Carries out the plan as far as the running system can: it saves the future headers in /boot, stores the record and
 * puts the boot stage into the initramfs. The caller holds the system lock and has checked the request. Throws
 * 'program-missing' or 'program-failed'.
 */
export async function setUpSystem(request: SystemRequest, { layout }: SystemPlan, operation: Operation): Promise<void> {
  const { cipher, credentials, wipePasses = 0 } = request;
  for (const program of ['dmsetup', distribution.grubPrograms.install, 'partx', 'blkdiscard'] as const) {
    requireProgram(program);
  }

  operation.onProgress?.({ phase: 'deriving' });
  const headers = await Promise.all(layout.volumes.map((volume) => makeHeader(volume, request, operation)));
  if (!layout.room && !isMountPoint('/boot')) await runProgram('mount', ['/boot']);
  replaceFile(SAVED_HEADERS, Buffer.concat(headers), 0o600);
  rmSync(OUTCOME_FILE, { force: true });
  const boot = { ...layout.boot, uuid: layout.boot.uuid || randomUUID() };
  const choices = {
    cipher,
    kdfs: [credentials.kdf ?? DEFAULT_KDF],
    asksPim: Boolean(credentials.pim),
    wipePasses,
    prompt: checkPrompt(request.prompt),
  };
  await applyRecord({ version: 1, intent: 'make-room', ...choices, ...layout, boot }, operation);
}

/**
 * Sets the system up for encryption. Nothing is encrypted until the pretest has passed, at a later start. Throws as
 * `withSystemLock`, `checkSystemRequest`, `planSystemEncryption` and `setUpSystem` do.
 */
export const prepareSystemEncryption = (request: SystemRequest, operation: Operation = {}): Promise<void> =>
  withSystemLock(async () => {
    await checkSystemRequest(request);
    await setUpSystem(request, await planSystemEncryption(request), operation);
  });

/**
 * Wipes the saved headers from the old /boot, which lies on root under the new one's mount. `withKernels` deletes the
 * rest of it too, which is safe once the new /boot has started the system.
 */
async function clearOldBoot(withKernels: boolean): Promise<void> {
  const folder = join(RUN_FOLDER, 'root');
  mkdirSync(folder, { recursive: true });
  await runProgram('mount', ['--bind', '--make-private', '/', folder]);
  try {
    wipeFile(join(folder, SAVED_HEADERS));
    if (withKernels) await runProgram('find', [join(folder, 'boot'), '-xdev', '-mindepth', '1', '-delete']);
  } finally {
    await runProgram('umount', [folder]);
  }
}

/** Wipes the headers that the set-up saved, since they would still open with the first password after it is changed. */
export async function wipeSavedHeaders({ room }: SystemRecord, isEncrypted: boolean): Promise<void> {
  if (room && isMountPoint('/boot') && existsSync(SAVED_HEADERS)) await clearOldBoot(isEncrypted);
  wipeFile(SAVED_HEADERS);
}

/**
 * Takes Coffer out of the system's start. The saved headers go first, so that an initramfs that is left over finds none
 * and encrypts nothing.
 */
export async function removeSetUp(record: SystemRecord | undefined, operation: Operation): Promise<void> {
  operation.onProgress?.({ phase: 'starting-up' });
  if (record) await wipeSavedHeaders(record, false);
  // The loader may still point at the old /boot.
  if (record?.room && record.intent === 'make-room' && isMountPoint('/boot')) await installLoader(record);
  for (const path of [RESCUE_NOTE, FINGERPRINTS_FILE, SPARE_KERNELS]) rmSync(path, { recursive: true, force: true });
  storeRecord(undefined);
  await restoreMenu();
  await rebuildImages();
}

/**
 * Cancels a decryption that is waiting for the next start. Throws as `withRecordAtStage` does, and 'program-failed'.
 */
export const callOffSystemDecryption = (operation: Operation = {}): Promise<void> =>
  withRecordAtStage(['decrypting'], (record) => applyRecord({ ...record, intent: 'encrypt' }, operation));

const withoutNewKeys = ({ waiting }: SystemRecord): SystemRecord['waiting'] =>
  waiting === 'new-keys' ? undefined : waiting;

/**
 * Has the next start give every volume new master keys. Throws 'system-other-stage' while a new password waits for its
 * test, and as `withRecordAtStage` and `applyRecord` do.
 */
export const prepareSystemReencryption = (operation: Operation = {}): Promise<void> =>
  withRecordAtStage(['encrypted'], (record) => {
    if (record.waiting === 'new-password') throw new CofferError('system-other-stage');
    return applyRecord({ ...record, waiting: 'new-keys' }, operation);
  });

/**
 * Has the next start decrypt the system, or removes the set-up at once if nothing is encrypted yet. Throws as
 * `withRecordAtStage` does, and 'program-failed'.
 */
export const prepareSystemDecryption = (operation: Operation = {}): Promise<void> =>
  withRecordAtStage(['making-room', 'pretest', 'encrypted', 'decrypting'], (record) =>
    systemStatus().partitions.some(({ device }) => device)
      ? applyRecord({ ...record, intent: 'decrypt', waiting: withoutNewKeys(record) }, operation)
      : removeSetUp(record, operation),
  );
