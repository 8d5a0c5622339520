// Encrypting the system that is running.
import {
  addSystemFavorite,
  callOffSystemDecryption,
  changeSystemCredentials,
  changeSystemSettings,
  checkSystemCipher,
  CofferError,
  createRescueDisk,
  hasCode,
  isSystemCipher,
  KDFS,
  planSystemEncryption,
  prepareSystemDecryption,
  prepareSystemEncryption,
  prepareSystemReencryption,
  readSystemFavorites,
  removeSystemFavorite,
  repairSystem,
  requireSystemRights,
  resumeSystemStep,
  slotLabel,
  systemStatus,
  verifyRescueDisk,
  WIPE_PASSES_IN_PLACE,
  type PlannedPartition,
  type SystemFavorite,
  type SystemPlan,
} from '../../../core';
import { formatSize } from '../../text';
import { formatDuration } from '../../text/progress';
import { systemStateOf } from '../../text/system';
import { chooseAlgorithms } from '../choosing';
import { confirming } from '../confirming';
import { readCredentials } from '../credentials';
import { readEntropy, readNewCredentials } from '../new-credentials';
import type { Session } from '../session';
import { print } from '../terminal';
import { UsageError } from '../usage-error';
import { oneOf, readKdf, readKeyfiles, readMountOptions, readNumber, readSlot, splitList } from '../values';

/** Prints the partitions before and after system encryption, and the time and restarts that it will take. */
export function printPlan(session: Session, plan: SystemPlan): void {
  const row = ({ path, use, bytes, encrypted }: PlannedPartition): string => {
    const cells = [
      (path || session.t('system.new')).padEnd(24),
      use.padEnd(12),
      formatSize(session.text, bytes).padStart(10),
    ];
    return `  ${cells.join(' ')}${encrypted ? `  ${session.t('system.encrypted')}` : ''}`;
  };
  print(
    [
      session.t('system.before', { disk: plan.disk }),
      ...plan.before.map(row),
      session.t('system.after'),
      ...plan.after.map(row),
    ].join('\n'),
  );
  if (plan.leftPlain.length > 0) print(session.t('system.leftPlain', { paths: plan.leftPlain.join(', ') }));
  const included = plan.optional.filter((path) => !plan.leftPlain.includes(path));
  if (included.length > 0) print(session.t('system.optional', { paths: included.join(', ') }));
  if (plan.shrunk.length > 0) print(session.t('system.shrunk', { paths: plan.shrunk.join(', ') }));
  const time = formatDuration(session.text, plan.seconds);
  print(session.t('system.outlook', { time, restarts: plan.restarts, keyboard: plan.keyboard }));
}

/** The system favorites, or undefined if this user may not read them or system encryption is not installed. */
function visibleFavorites(): Pick<SystemFavorite, 'path' | 'slot' | 'label' | 'user'>[] | undefined {
  try {
    return readSystemFavorites().map(({ path, slot, label, user }) => ({ path, slot, label, user }));
  } catch (error) {
    if (hasCode(error, 'system-needs-root', 'system-not-installed')) return undefined;
    throw error;
  }
}

/** Runs --system-status: prints the state of system encryption, its partitions and the system favorites. */
export async function showSystemStatus(session: Session): Promise<void> {
  const status = systemStatus();
  const favorites = visibleFavorites();
  if (session.has('json')) {
    print(JSON.stringify({ ...status, favorites }, undefined, 2));
    return;
  }
  const { state, lastStart, lacksRescueDisk } = systemStateOf(status);
  if (lastStart) session.warn(session.t(`system:lastStart.${lastStart}`));
  print(session.t(`system:standing.${state}`, { kdf: status.kdf && KDFS[status.kdf].shortLabel }));
  if (state === 'hidden.wipe-original') print(session.t('system.howToWipe'));
  if (status.changedFiles) session.warn(session.t('system:changedFiles', { paths: status.changedFiles.join(', ') }));
  if (status.hidden?.traces.length) {
    session.warn(session.t('system:hidden.traces', { paths: status.hidden.traces.join(', ') }));
  }
  for (const { use, size, device } of status.partitions.filter((each) => each.device)) {
    print(`  ${use.padEnd(12)} ${formatSize(session.text, size).padStart(10)}  ${device}`);
  }
  for (const { slot, path } of favorites ?? []) print(session.t('system.favorite', { drive: slotLabel(slot!), path }));
  if (lacksRescueDisk) session.warn(session.t('system.noRescueDisk'));
}

/**
 * Returns if --force is given or the user answers yes. Otherwise throws 'cancelled', or with --non-interactive a
 * UsageError.
 */
export async function requireConsent(session: Session, question: string): Promise<void> {
  if (!session.has('force') && !(await session.confirm(question))) {
    throw session.interactive ? new CofferError('cancelled') : new UsageError('optionMissing', { option: '--force' });
  }
}

async function setUp(session: Session): Promise<void> {
  const wipePasses = session.read('wipe-passes', oneOf(WIPE_PASSES_IN_PLACE));
  const prompt = session.value('prompt-text');
  const leavePlain = session.read('leave-plain', splitList)?.map((path) => path.replace(/(?<=.)\/$/, ''));
  printPlan(session, await planSystemEncryption({ leavePlain }));
  if (session.has('dry-run')) return;
  session.warn(session.t('system:caution'));
  await requireConsent(session, 'hasBackup');
  const { cipher, kdf } = await chooseAlgorithms(session, isSystemCipher);
  checkSystemCipher(cipher);
  const credentials = { ...(await readNewCredentials(session, '/')), kdf };
  await prepareSystemEncryption(
    { cipher, credentials, wipePasses, prompt, leavePlain, entropy: await readEntropy(session) },
    session.operation,
  );
  await showSystemStatus(session);
}

/**
 * Runs --encrypt-system: sets up the encryption of a plain system, continues a set-up, or calls off a decryption.
 * Throws 'system-needs-root', 'cancelled', and the failure of that step.
 */
export async function encryptSystem(session: Session): Promise<void> {
  requireSystemRights();
  const { stage } = systemStatus();
  if (stage === 'plain') {
    await setUp(session);
    return;
  }
  if (!session.has('dry-run')) {
    await (stage === 'decrypting' ? callOffSystemDecryption : resumeSystemStep)(session.operation);
  }
  await showSystemStatus(session);
}

/**
 * Runs --decrypt-system: arranges for the next boot to decrypt the system. Throws what `prepareSystemDecryption`
 * throws.
 */
export async function decryptSystem(session: Session): Promise<void> {
  await prepareSystemDecryption(session.operation);
  await showSystemStatus(session);
}

/**
 * Runs --change-system-password. Throws 'system-needs-root', 'system-not-encrypted', and what `changeSystemCredentials`
 * throws.
 */
export async function changeSystem(session: Session): Promise<void> {
  requireSystemRights();
  if (systemStatus().stage === 'plain') throw new CofferError('system-not-encrypted');
  const current = await readCredentials(session, { path: '/', known: { keyfiles: [] } });
  await changeSystemCredentials({ current, next: await readNewCredentials(session, '/', current) }, session.operation);
  if (systemStatus().hidden) session.report('changed');
  else await showSystemStatus(session);
}

/** Runs --repair-system: rebuilds the files that start the system. Throws what `repairSystem` throws. */
export async function repairBootFiles(session: Session): Promise<void> {
  await repairSystem(session.operation);
  print(session.t('system:repaired'));
}

/**
 * Runs --reencrypt on /: has the next start replace the system's keys. Throws a UsageError for an option that would be
 * ignored, and what `prepareSystemReencryption` throws.
 */
export async function reencryptSystem(session: Session): Promise<void> {
  const others = ['encryption', 'new-password', 'new-pim', 'new-hash', 'new-keyfiles'] as const;
  if (others.some((option) => session.has(option))) throw new UsageError('systemKeysOnly');
  await prepareSystemReencryption(session.operation);
  await showSystemStatus(session);
}

/**
 * Runs --system-settings: changes the settings that the options name, and prints them all. Throws what
 * `changeSystemSettings` throws.
 */
export async function changeSettings(session: Session): Promise<void> {
  const readSwitch = (option: 'silent-prompt' | 'allow-trim'): boolean | undefined =>
    session.read(option, (text, name) => oneOf(['yes', 'no'])(text, name) === 'yes');
  const change = {
    prompt: session.value('prompt-text'),
    isSilent: readSwitch('silent-prompt'),
    storedPim: session.read('stored-pim', (text, name) => (text === 'none' ? null : readNumber(text, name))),
    allowsTrim: readSwitch('allow-trim'),
  };
  if (Object.values(change).some((value) => value !== undefined)) await changeSystemSettings(change, session.operation);
  const { stage, prompt = '', isSilent, storedPim = 'none', allowsTrim } = systemStatus();
  if (stage === 'plain') throw new CofferError('system-not-encrypted');
  print(`--prompt-text=${prompt}`);
  print(`--silent-prompt=${isSilent ? 'yes' : 'no'}`);
  print(`--stored-pim=${storedPim}`);
  print(`--allow-trim=${allowsTrim ? 'yes' : 'no'}`);
}

/**
 * Runs --create-rescue-disk: writes a rescue disk to a file or a device. Throws 'file-exists' or 'device-not-confirmed'
 * unless replacing it is confirmed.
 */
export async function makeRescueDisk(session: Session): Promise<void> {
  const path = await session.operand('file');
  await confirming(session, ['file-exists', 'device-not-confirmed'], (overwrite) =>
    createRescueDisk({ path, overwrite }, session.operation),
  );
  session.report('created', { path });
}

/** Runs --verify-rescue-disk. Throws what `verifyRescueDisk` throws for a disk that does not match this system. */
export async function checkRescueDisk(session: Session): Promise<void> {
  await verifyRescueDisk(await session.operand('file'));
  session.report('verified');
}

/** Runs --set-system-prompt: changes the text of the password prompt at boot. Throws what `changeSystemSettings` throws. */
export const setPrompt = (session: Session): Promise<void> =>
  changeSystemSettings({ prompt: session.value('set-system-prompt') }, session.operation);

/**
 * Runs --add-system-favorite: has a volume mounted at every boot. Throws a UsageError for mount options other than ro
 * and label.
 */
export async function addFavorite(session: Session): Promise<void> {
  const { readOnly, label, ...others } = session.read('mount-options', readMountOptions) ?? {};
  if (Object.keys(others).length > 0) throw new UsageError('favoriteOptions');
  const { slot, path } = addSystemFavorite({
    path: await session.operand('volume'),
    readOnly,
    label,
    adminOnly: session.has('admin-only'),
    slot: session.read('slot', readSlot),
    pim: session.read('pim', readNumber),
    kdf: session.read('hash', readKdf),
    keyfiles: session.read('keyfiles', readKeyfiles),
  });
  print(session.t('system.favorite', { drive: slotLabel(slot!), path }));
}

/**
 * Runs --remove-system-favorite: stops a volume from being mounted at boot. Throws what `removeSystemFavorite` throws.
 */
export async function removeFavorite(session: Session): Promise<void> {
  removeSystemFavorite(await session.operand('volume'));
}
