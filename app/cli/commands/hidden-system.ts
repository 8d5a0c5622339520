// Making a hidden operating system, and wiping the original from inside it.
import {
  checkSystemCipher,
  checkThreePasswords,
  CofferError,
  createVolume,
  DECOY_KINDS,
  dismountVolume,
  isSystemCipher,
  mountVolume,
  planHiddenSystem,
  prepareHiddenSystem,
  WIPE_PASSES_IN_PLACE,
  wipeOriginalSystem,
  checkSystemCredentials,
  checkWipe,
  type CreateRequest,
  type Credentials,
} from '../../../core';
import { choose, chooseAlgorithms } from '../choosing';
import { confirming } from '../confirming';
import type { Prefix } from '../credentials';
import { readEntropy, readNewCredentials } from '../new-credentials';
import type { Session } from '../session';
import { print } from '../terminal';
import { oneOf } from '../values';
import { printPlan, requireConsent, showSystemStatus } from './system';

/** Creates the outer volume. With a user at the terminal, it is then mounted until they have copied files into it. */
async function makeOuter(session: Session, volume: Omit<CreateRequest, 'filesystem'>, spare: number): Promise<void> {
  await confirming(session, ['device-not-confirmed'], (overwrite) =>
    createVolume({ ...volume, filesystem: 'exfat', overwrite }, session.operation),
  );
  if (!session.interactive) return;
  const { slot, directory } = await mountVolume(
    { path: volume.path, credentials: volume.credentials },
    session.operation,
  );
  session.say('system:hidden.fill', { size: spare });
  await session.ask('outerFilled', { directory });
  await dismountVolume(slot, {}, session.operation);
}

/**
 * Runs --create-hidden-system: prints the plan, reads the passwords, makes the outer volume, and prepares the copy that
 * the next boot makes. Throws 'cancelled', 'hidden-system-logged', and what `prepareHiddenSystem` throws.
 */
export async function createHiddenSystem(session: Session): Promise<void> {
  const wipePasses = session.read('wipe-passes', oneOf(WIPE_PASSES_IN_PLACE));
  const plan = await planHiddenSystem();
  const { path } = plan.outer;
  printPlan(session, plan);
  print(session.t('system:hidden.outer', { path, size: plan.spareBytes }));
  if (session.has('dry-run')) return;
  session.warn(session.t('system:hidden.caution'));
  session.warn(session.t('system:hidden.notHidden'));
  if (session.has('keep-outer')) session.notify({ code: 'hidden-replaces' });
  await requireConsent(session, 'hasBackup');

  const labels = Object.fromEntries(DECOY_KINDS.map((kind) => [kind, session.t(`system:hidden.ways.${kind}`)]));
  const decoyKind = await choose(session, 'decoy', oneOf(DECOY_KINDS), labels, 'fresh');
  if (decoyKind === 'original' && process.env.SUDO_COMMAND?.includes('create-hidden-system')) {
    throw new CofferError('hidden-system-logged');
  }
  for (const name of decoyKind === 'fresh' ? (['password', 'stdin', 'pim', 'wipe-passes'] as const) : []) {
    if (session.has(name)) session.warn(session.t('passedOver', { option: `--${name}`, command: '--decoy=fresh' }));
  }
  const { cipher, kdf } = await chooseAlgorithms(session, isSystemCipher);
  checkSystemCipher(cipher);
  const read = async (role: string, prefix: Prefix): Promise<Credentials> => {
    if (session.interactive) session.say(`system:hidden.passwords.${role}`);
    return readNewCredentials(session, path, undefined, prefix);
  };
  const outer = await read('outer', 'outer-');
  const hidden = { ...(await read('hidden', 'hidden-')), kdf };
  const decoy = decoyKind === 'original' ? { ...(await read('decoy', '')), kdf } : undefined;
  checkThreePasswords({ outer, hidden, decoy });
  for (const credentials of decoy ? [hidden, decoy] : [hidden]) await checkSystemCredentials(credentials);

  const entropy = await readEntropy(session);
  if (!session.has('keep-outer')) {
    await makeOuter(
      session,
      { path, cipher, entropy, credentials: { ...outer, kdf: outer.kdf ?? kdf } },
      plan.spareBytes,
    );
  }
  await prepareHiddenSystem({ cipher, outer, hidden, decoy, wipePasses, entropy }, session.operation);
  if (plan.restarts > 1) print(session.t('system:hidden.roomFirst'));
  print(session.t('system:hidden.prepared'));
  session.warn(session.t('system.noRescueDisk'));
}

/**
 * Runs --wipe-original-system: after a confirmation, overwrites the system that the running hidden one was copied from.
 * Throws 'cancelled', and what `wipeOriginalSystem` throws.
 */
export async function wipeOriginal(session: Session): Promise<void> {
  await checkWipe();
  session.warn(session.t('system:hidden.confirmWipe'));
  await requireConsent(session, 'goOn');
  // Every unattended wipe needs --force, so discarding changes has an option of its own.
  await wipeOriginalSystem({ force: session.has('discard-changes') }, session.operation);
  await showSystemStatus(session);
}
