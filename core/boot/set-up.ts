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
import { isHiddenSystem } from '../os/hidden-system';
import { isMountPoint, readKernelFile } from '../os/kernel';
import { requireProgram, runProgram, tryProgram } from '../os/programs';
import { sealHeaders } from '../volume/header-writing';
import { randomSecret } from '../volume/random';
import { alone, atStage, requireSystemRights } from './access';
import { checkPrompt, checkSystemCipher, checkSystemCredentials } from './choices';
import type { SystemDescription } from './description';
import { replaceFile, wipeFile } from './files';
import { takeOver } from './handover';
import { TRYING_FILE } from './hidden/state';
import { installLoader, nameByUuid, rebuildImages, restoreMenu, storeRecord, updateMenu } from './loader';
import { readPartition } from './partitions';
import { planEncryption, type SystemPlan } from './plan';
import { HEADERS_FILE, OUTCOME_FILE, readSystemRecord, RESCUE_NOTE, RUN_FOLDER, UNFINISHED_FILE } from './record';
import type { SystemRecord, SystemVolume } from './record';
import { hasRoom, moveBoot, resizeMounted } from './room';
import { systemStatus } from './status';
import { describeSystem, kernelOptions } from './survey';

export interface SystemRequest {
  cipher: CipherName;
  credentials: Credentials;
  wipePasses?: SystemRecord['wipePasses'];
  prompt?: string;
  entropy?: Uint8Array;
}

export const SAVED_HEADERS = join('/boot', HEADERS_FILE);

export async function describePlainSystem(): Promise<SystemDescription> {
  requireSystemRights();
  if (readSystemRecord()) throw new CofferError('system-other-stage');
  return describeSystem();
}

export const planSystemEncryption = async (): Promise<SystemPlan> => planEncryption(await describePlainSystem());

/** The headers that the volumes will have, so that the pretest and a Rescue Disk use the real ones. */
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

/** Only images in a /boot of its own are told to encrypt, so a machine that starts from the old one never does. */
async function goOn(record: SystemRecord, operation: Operation): Promise<void> {
  operation.onProgress?.({ phase: 'starting-up' });
  storeRecord(record);
  if (record.intent === 'make-room') {
    await resizeMounted(record);
    if (await hasRoom(record)) {
      await nameByUuid(record);
      await moveBoot(record);
      await (record.room ? installLoader(record) : updateMenu());
      storeRecord({ ...record, intent: 'encrypt' });
    }
  }
  await rebuildImages();
}

export async function checkSystemRequest({ cipher, credentials, prompt }: SystemRequest): Promise<void> {
  checkPrompt(prompt);
  checkSystemCipher(cipher);
  await checkSystemCredentials(credentials);
}

export async function setUpSystem(request: SystemRequest, { layout }: SystemPlan, operation: Operation): Promise<void> {
  const { cipher, credentials, wipePasses = 0 } = request;
  for (const program of ['dmsetup', 'grub-install', 'partx', 'blkdiscard'] as const) requireProgram(program);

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
  await goOn({ version: 1, intent: 'make-room', ...choices, ...layout, boot }, operation);
}

/** Nothing is encrypted until the pretest has passed, at a later start. */
export const prepareSystemEncryption = (request: SystemRequest, operation: Operation = {}): Promise<void> =>
  alone(async () => {
    await checkSystemRequest(request);
    await setUpSystem(request, await planSystemEncryption(), operation);
  });

/** What lies under the new /boot has the first headers too. Its kernels may go once the new one has started the system. */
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

/** They would go on opening with the first password. */
async function wipeSavedHeaders({ room }: SystemRecord, isEncrypted: boolean): Promise<void> {
  if (room && isMountPoint('/boot') && existsSync(SAVED_HEADERS)) await clearOldBoot(isEncrypted);
  wipeFile(SAVED_HEADERS);
}

/** The headers go first: an initramfs that is left over finds none, and so encrypts nothing. */
async function removeSetUp(record: SystemRecord | undefined, operation: Operation): Promise<void> {
  operation.onProgress?.({ phase: 'starting-up' });
  if (record) await wipeSavedHeaders(record, false);
  // The loader may still point at the old /boot.
  if (record?.room && record.intent === 'make-room' && isMountPoint('/boot')) await installLoader(record);
  rmSync(RESCUE_NOTE, { force: true });
  storeRecord(undefined);
  await restoreMenu();
  await rebuildImages();
}

const finishStep = (record: SystemRecord | undefined, operation: Operation): Promise<void> =>
  record ? goOn(record, operation) : removeSetUp(record, operation);

/** Goes on with a step of the running system that was cut off. */
export const resumeSystemStep = (operation: Operation = {}): Promise<void> =>
  alone(async () => (existsSync(UNFINISHED_FILE) ? finishStep(readSystemRecord(), operation) : undefined));

export const callOffSystemDecryption = (operation: Operation = {}): Promise<void> =>
  atStage(['decrypting'], (record) => goOn({ ...record, intent: 'encrypt' }, operation));

/** Undoes the set-up while nothing is encrypted. Otherwise the next start decrypts. */
export const prepareSystemDecryption = (operation: Operation = {}): Promise<void> =>
  atStage(['making-room', 'pretest', 'encrypted', 'decrypting'], (record) =>
    systemStatus().partitions.some(({ device }) => device)
      ? goOn({ ...record, intent: 'decrypt' }, operation)
      : removeSetUp(record, operation),
  );

/** The first Rescue Disks mask the ESP's unit, whereupon systemd mounts nothing. */
async function mountAfterMasking(): Promise<void> {
  if (!kernelOptions().includes('systemd.mask=boot-efi.mount')) return;
  await runProgram('mount', ['--options=remount,rw', '/']);
  await tryProgram('mount', ['--all']);
}

async function settle(): Promise<void> {
  // It is still there if there were no favorites to take it.
  takeOver()?.password.fill(0);
  if (isHiddenSystem()) return rmSync(TRYING_FILE, { force: true });
  await mountAfterMasking();
  const [record, outcome] = [readSystemRecord(), readKernelFile(OUTCOME_FILE)];
  if (!record || outcome === 'undone' || outcome === 'decrypted') return removeSetUp(record, {});
  if (outcome === 'encrypted') await wipeSavedHeaders(record, true);
  const restoresLoader = kernelOptions().includes('coffer.rescue=loader');
  if (restoresLoader) await installLoader(record);
  if (restoresLoader || outcome === 'room-made' || existsSync(UNFINISHED_FILE)) await goOn(record, {});
}

/** Runs at each start, after the boot stage. */
export const settleSystem = (): Promise<void> => alone(settle, Infinity);
