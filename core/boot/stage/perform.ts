// What each step of the boot stage does.
import { CofferError } from '../../base/errors';
import { withSecret } from '../../base/secret';
import { decryptOn, encryptOn } from '../../rewrite/in-place';
import { reencryptOn } from '../../rewrite/reencrypt';
import { GROUP_BYTES } from '../../format/layout';
import { changeCredentialsOn } from '../../volume/change';
import { wholeDataArea } from '../../volume/extent';
import { lockHost } from '../../volume/gate';
import { finishPlainJournal } from '../../volume/gate/interrupted';
import { restoreFromBackup } from '../../volume/header-restore';
import { volumeKeyOf } from '../../volume/header-search';
import { unlock, type OpenedHeader } from '../../volume/unlock';
import { openHeaderCopy } from '../new-password';
import { plainBytes } from '../partitions';
import { filesystemLimit } from '../plan';
import type { Outcome, SystemSwap, SystemVolume } from '../record';
import { encryptedSwapState, encryptSwap, makePlainSwap, plainSwapState, swapKey } from '../swap';
import { withPausableHost, type BootContext, type Ending, type UnlockedVolume } from './context';
import type { BootStep } from './decide';
import { isHalfShrunk, isHibernated } from './observe';
import { askPassword, openSavedHeader, tryHiddenSystem, unlockVolumes } from './unlock';

const PRETEST_TRIES = 3;
const PRETEST_ENDINGS = { undo: 'undone', later: 'postponed', unanswered: 'pretest-unanswered' } as const;

async function reportMissingRoot(context: BootContext): Promise<'hidden' | undefined> {
  context.prompt.show('missing', '/');
  // While a decoy is being installed, only a Rescue Disk leads to the hidden system.
  if (!context.rescue) return undefined;
  const wasTyped = await askPassword(context, 'unlock');
  if (!wasTyped) return undefined;
  return (await tryHiddenSystem(context)) ? 'hidden' : undefined;
}

/** Waits for each partition and notes those that appear. The system can start without any but root. */
async function findPartitions({ record, machine, prompt, volumes, swaps }: BootContext): Promise<void> {
  for (const volume of record.volumes) {
    if (await machine.waitFor(volume)) volumes.push(volume);
    else prompt.show('missing', volume.mountPoint);
  }
  for (const swap of record.swaps) {
    if (!(await machine.waitFor(swap))) continue;
    if (await machine.read(swap, (host) => host.size === swap.bytes)) swaps.push(swap);
  }
}

/** Finishes each shrink that a power cut has interrupted. Until then its partition shows no filesystem, or half of one. */
async function finishShrinks(context: BootContext): Promise<void> {
  const { machine, prompt, volumes } = context;
  for (const volume of volumes) {
    if (!(await isHalfShrunk(context, volume))) continue;
    prompt.show('shrinking', volume.mountPoint);
    await machine.change(volume, finishPlainJournal);
  }
}

/** False, with a message, if the system is hibernated: it expects to find its disks as it left them. */
async function checkNotHibernated(context: BootContext): Promise<boolean> {
  if (!(await isHibernated(context))) return true;
  context.prompt.show('hibernated');
  return false;
}

/**
 * Makes room for the headers, unless there is enough. A power cut leaves the filesystem as it was, or with a journal
 * that the next start finishes.
 */
async function shrinkVolume(context: BootContext, volume: SystemVolume, staysReadable = false): Promise<void> {
  const { machine, prompt, operation } = context;
  const size = filesystemLimit(volume.bytes);
  if ((await machine.read(volume, plainBytes))! <= size) return;
  prompt.show('shrinking', volume.mountPoint);
  await machine.shrink(volume, { size, staysReadable }, operation);
}

/** Throws 'system-changed' if the partition was resized after the set-up, whose header was made for the old size. */
async function requireRecordedSize({ machine }: BootContext, volume: SystemVolume): Promise<void> {
  const size = await machine.read(volume, (host) => host.size);
  if (size !== volume.bytes) throw new CofferError('system-changed', { path: volume.mountPoint });
}

async function makeRoom(context: BootContext): Promise<Outcome> {
  if (!(await checkNotHibernated(context))) return 'postponed';
  const isBootInsideRoot = context.record.room !== undefined;
  await shrinkVolume(context, context.root, isBootInsideRoot);
  return 'room-made';
}

async function askForRootHeader(
  context: BootContext,
  saved: Buffer,
): Promise<OpenedHeader | 'skipped' | 'hidden' | 'pretest-failed'> {
  for (let tries = 0; tries < PRETEST_TRIES; tries++) {
    const wasTyped = await askPassword(context, 'pretest');
    if (!wasTyped) return 'skipped';
    const header = await openSavedHeader(context, saved, context.root);
    if (header) return header;
    if (await tryHiddenSystem(context)) return 'hidden';
    context.prompt.show('wrong-password');
  }
  return 'pretest-failed';
}

/** Proves that the system could be unlocked here, before anything is encrypted. Undefined if the encryption may begin. */
async function pretest(context: BootContext): Promise<Ending | undefined> {
  const { machine, prompt, root } = context;
  if (!(await checkNotHibernated(context))) return 'postponed';
  const saved = await machine.savedHeaders();
  if (!saved) return 'undone';
  const answer = await askForRootHeader(context, saved);
  if (answer === 'hidden' || answer === 'pretest-failed') return answer;
  if (answer !== 'skipped') {
    // This initramfs has to be able to open what it is about to make.
    const area = { start: GROUP_BYTES, size: GROUP_BYTES };
    await machine.verifyMapping(root, { cipher: answer.cipher, masterKeys: volumeKeyOf(answer), area });
  }
  const choice = await prompt.chooseAfterPretest(answer !== 'skipped');
  if (choice !== 'encrypt') return PRETEST_ENDINGS[choice];
  for (const volume of context.volumes) await requireRecordedSize(context, volume);
  for (const volume of context.volumes) await shrinkVolume(context, volume);
  context.direction = 'encrypt';
  return undefined;
}

/** Tries the password that was last typed, and then asks until one opens the volume's saved header. */
async function askForSavedHeader(context: BootContext, saved: Buffer, volume: SystemVolume): Promise<OpenedHeader> {
  let header = context.credentials ? await openSavedHeader(context, saved, volume) : undefined;
  while (!header) {
    const wasTyped = await askPassword(context, 'unlock');
    if (!wasTyped) continue;
    header = await openSavedHeader(context, saved, volume);
    if (!header) context.prompt.show('wrong-password');
  }
  return header;
}

/** Writes the Rescue Disk's headers to every volume that shows no filesystem. */
async function restoreHeaders(context: BootContext): Promise<void> {
  const { machine, prompt } = context;
  const saved = (await machine.savedHeaders())!;
  for (const volume of context.volumes) {
    if (await machine.read(volume, plainBytes)) continue;
    const header = await askForSavedHeader(context, saved, volume);
    await machine.change(volume, async (host) => {
      using lock = await lockHost(host, { intent: 'restore-header' }, {});
      await restoreFromBackup(lock, header, { credentials: context.credentials! });
    });
    prompt.show('headers-restored', volume.mountPoint);
  }
}

/**
 * Makes room in a volume that is about to be encrypted. False if that fails for one that the system can use as it is:
 * root is encrypted by then, so an error would come back at every start and lock the owner out.
 */
async function prepareVolume(context: BootContext, volume: SystemVolume): Promise<boolean> {
  try {
    await requireRecordedSize(context, volume);
    await shrinkVolume(context, volume);
    return true;
  } catch (error) {
    if (volume === context.root || (await isHalfShrunk(context, volume))) throw error;
    return false;
  }
}

/** Encrypts it with the keys of its saved header. It stays plain if that does not open, or if it has no room. */
async function encryptVolume(context: BootContext, volume: SystemVolume, saved: Buffer): Promise<void> {
  // An empty answer for another volume has cleared what was typed for root.
  context.credentials ??= context.unlocked.get(context.root)?.credentials;
  const { credentials } = context;
  if (!credentials) return;
  const header = await openSavedHeader(context, saved, volume);
  if (!header) return;
  if (!(await prepareVolume(context, volume))) {
    context.prompt.show('left-plain', volume.mountPoint);
    return;
  }
  const { cipher, wipePasses } = context.record;
  const request = { cipher, wipePasses, credentials, masterKeys: volumeKeyOf(header) };
  context.prompt.show('encrypting', volume.mountPoint);
  await withPausableHost(context, volume, (host) => encryptOn(host, request, context.operation));
  context.unlocked.set(volume, { header, credentials });
}

async function encryptPlainVolumes(context: BootContext): Promise<void> {
  const plain = context.volumes.filter((volume) => !context.unlocked.has(volume));
  if (plain.length === 0 || context.rescue) return;
  if (!(await checkNotHibernated(context))) return;
  const saved = await context.machine.savedHeaders();
  // The saved headers are wiped when the set-up is over. A partition that is plain after that was made so on purpose.
  if (!saved) return;
  for (const volume of plain) await encryptVolume(context, volume, saved);
}

/** A partition that shows no swap, plain or encrypted, has been put to another use and is left out. */
async function forEachSwap(
  { machine, swaps }: BootContext,
  root: UnlockedVolume,
  use: (swap: SystemSwap, key: Uint8Array, isEncrypted: boolean) => Promise<void>,
): Promise<void> {
  for (const swap of swaps) {
    await withSecret(await swapKey(volumeKeyOf(root.header), swap), async (key) => {
      const isEncrypted = (await machine.read(swap, (host) => encryptedSwapState(host, key))) !== undefined;
      if (isEncrypted || (await machine.read(swap, plainSwapState))) await use(swap, key, isEncrypted);
    });
  }
}

async function startEncrypted(context: BootContext): Promise<Outcome> {
  const { machine, prompt, unlocked } = context;
  await encryptPlainVolumes(context);
  const root = unlocked.get(context.root);
  if (!root) return 'postponed';
  const { allowsTrim } = context.record;

  for (const [volume, { header }] of unlocked) {
    const area = await machine.read(volume, (host) => wholeDataArea(header, host));
    await machine.map(volume, { cipher: header.cipher, masterKeys: volumeKeyOf(header), area, allowsTrim });
  }
  await forEachSwap(context, root, async (swap, masterKeys, isEncrypted) => {
    if (!isEncrypted) {
      prompt.show('wiping-swap');
      await machine.change(swap, (host) => encryptSwap(host, swap, masterKeys, context.operation));
    }
    await machine.map(swap, { cipher: 'AES', masterKeys, area: { start: 0, size: swap.bytes } });
  });
  machine.storeBootPassword(root.credentials);
  return unlocked.size === context.record.volumes.length ? 'encrypted' : 'partly-encrypted';
}

async function finishDecryption(context: BootContext): Promise<Outcome> {
  const { machine, prompt, unlocked } = context;
  // Swap comes first, because only root's keys can tell that it is this system's encrypted swap.
  const root = unlocked.get(context.root);
  if (root) await forEachSwap(context, root, (swap) => machine.change(swap, (host) => makePlainSwap(host, swap)));
  for (const [volume, { credentials }] of unlocked) {
    prompt.show('decrypting', volume.mountPoint);
    await withPausableHost(context, volume, (host) => decryptOn(host, { credentials }, context.operation));
  }
  return context.volumes.length === context.record.volumes.length ? 'decrypted' : 'partly-encrypted';
}

async function offerDecryption(context: BootContext): Promise<Outcome> {
  if (!(await checkNotHibernated(context))) return startEncrypted(context);
  const isConfirmed = await context.prompt.confirmDecryption();
  return isConfirmed ? finishDecryption(context) : startEncrypted(context);
}

/** Goes on as `startEncrypted`, and ends with `outcome` unless a volume was left out. */
async function startAfter(context: BootContext, outcome: Outcome): Promise<Outcome> {
  const started = await startEncrypted(context);
  return started === 'encrypted' ? outcome : started;
}

/**
 * The new password is the one in root's backup header. Each volume keeps it there while its primary header is replaced,
 * so after a power cut the same password finishes the change.
 */
async function testNewPassword(context: BootContext): Promise<Outcome> {
  const { machine, prompt, root, unlocked } = context;
  const typed = unlocked.get(root)!.credentials;
  const backup = await machine.read(root, (host) => openHeaderCopy(host, 'backup', typed, {}));
  if (!backup) return startEncrypted(context);
  context.headersToWipe.push(backup);
  for (const [volume, { credentials }] of unlocked) {
    await machine.change(volume, (host) => changeCredentialsOn(host, { current: credentials, next: credentials }, {}));
  }
  prompt.show('password-changed');
  return startAfter(context, 'password-changed');
}

async function offerNewKeys(context: BootContext): Promise<Outcome> {
  const { machine, prompt, unlocked, reencrypted } = context;
  const volumes = [...unlocked.keys()];
  if (!reencrypted) {
    if (!(await checkNotHibernated(context)) || !(await prompt.confirmReencryption())) return startEncrypted(context);
    // Swap's key follows from root's, so only the old keys can tell that it is this system's swap.
    const root = unlocked.get(context.root)!;
    await forEachSwap(context, root, (swap) => machine.change(swap, (host) => makePlainSwap(host, swap)));
  }
  for (const volume of volumes.slice(reencrypted ? volumes.indexOf(reencrypted) + 1 : 0)) {
    const { credentials } = unlocked.get(volume)!;
    prompt.show('reencrypting', volume.mountPoint);
    // A system's volume is mounted without protection at every start, so it cannot hold a hidden volume.
    const request = { credentials, force: true };
    await withPausableHost(context, volume, (host) => reencryptOn(host, request, context.operation));
    const header = await machine.read(volume, (host) => unlock(host, credentials, { kind: 'normal' }, {}));
    context.headersToWipe.push(header);
    unlocked.set(volume, { header, credentials });
  }
  return startAfter(context, 'reencrypted');
}

/**
 * Carries out one step. Returns how the boot stage ends, or undefined if another step follows.
 * Throws 'system-changed' if a partition's size is not the recorded one, and whatever a disk or a conversion throws.
 */
export async function perform(context: BootContext, step: BootStep): Promise<Ending | undefined> {
  switch (step) {
    case 'report-missing-root':
      return reportMissingRoot(context);
    case 'find-partitions':
      await findPartitions(context);
      await finishShrinks(context);
      return undefined;
    case 'make-room':
      return makeRoom(context);
    case 'restore-headers':
      await restoreHeaders(context);
      return undefined;
    case 'pretest':
      return pretest(context);
    case 'unlock':
      return unlockVolumes(context, false);
    case 'check-for-conversion':
      return unlockVolumes(context, true);
    case 'start-encrypted':
      return startEncrypted(context);
    case 'offer-decryption':
      return offerDecryption(context);
    case 'test-new-password':
      return testNewPassword(context);
    case 'offer-new-keys':
      return offerNewKeys(context);
    case 'finish-decryption':
      return finishDecryption(context);
    case 'start-unchanged':
      return 'postponed';
  }
}
