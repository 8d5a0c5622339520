import { spawn } from 'node:child_process';
import { resolve } from 'node:path';
import {
  AUTO_MOUNT_KINDS,
  autoMountDevices,
  autoMountTargets,
  BACKENDS,
  CofferError,
  favoriteRequest,
  findProgram,
  firstThatUnlocks,
  hasCode,
  isSecurityKeyPath,
  listSlots,
  listVolumes,
  mayRetryWithoutAdmin,
  mountEachFavorite,
  mountOptionsFor,
  mountVolume,
  opensAfterMount,
  optionsForAttempt,
  slotLabel,
  withFreeSlot,
} from '../../../core';
import type { AutoMountKind, Credentials, Favorite, MountedVolume, MountOptions, MountRequest } from '../../../core';
import { describeError } from '../../text';
import { offeringForce } from '../confirming';
import { hasCredentials, readCredentials, withCredentials, withSecurityKey } from '../credentials';
import { Failures } from '../failures';
import type { Session } from '../session';
import { isTerminal } from '../terminal';
import { UsageError } from '../usage-error';
import { oneOf, readMountOptions, readNumber, readSlot, splitList } from '../values';
import { matching } from './mounted';

const FILESYSTEM_WORDS: Record<string, MountOptions> = {
  none: { deviceOnly: true },
  auto: {},
  fat: { filesystem: 'vfat' },
};

/** The mount options that the command line gives, without any defaults. Throws a UsageError for an invalid value. */
export function givenMountOptions(session: Session): MountOptions {
  const filesystem = session.value('filesystem')?.toLowerCase();
  const directory = session.invocation.operands[1];
  const socket = session.value('serve-nbd');
  const flag = (name: 'no-admin' | 'allow-insecure-mount' | 'force'): true | undefined =>
    session.has(name) || undefined;
  const options: MountOptions = {
    ...session.read('mount-options', readMountOptions),
    ...(filesystem && Object.hasOwn(FILESYSTEM_WORDS, filesystem) ? FILESYSTEM_WORDS[filesystem] : { filesystem }),
    slot: session.read('slot', readSlot),
    directory: directory && resolve(directory),
    filesystemOptions: session.value('fs-options'),
    partition: session.read('partition', readNumber),
    backend: session.read('backend', oneOf(BACKENDS)),
    nbdSocket: socket && resolve(socket),
    noAdmin: flag('no-admin'),
    allowInsecureDirectory: flag('allow-insecure-mount'),
    force: flag('force'),
  };
  if (directory === '' && session.does('mounts-nothing-on-empty-directory')) options.deviceOnly = true;
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined && value !== ''));
}

const mountOptions = (session: Session): MountOptions => ({
  ...mountOptionsFor(session.settings.preferences),
  ...session.dialect.mountOptions,
  fromLetterC: session.sessionOptions.windows,
  ...givenMountOptions(session),
});

async function wantsProtection(session: Session, { readOnly }: MountOptions, mayAsk = true): Promise<boolean> {
  const wanted = hasCredentials(session, 'protection-') ? 'yes' : session.read('protect-hidden', oneOf(['yes', 'no']));
  return wanted ? wanted === 'yes' : mayAsk && !readOnly && session.confirm('protect');
}

function reportMounted(session: Session, { path, slot, directory, device }: MountedVolume, favorite?: Favorite): void {
  if (session.has('verbose') || (isTerminal() && !session.does('reports-every-result'))) {
    session.report('mounted', { path, drive: slotLabel(slot), location: directory ?? device });
  }
  const opens = session.has('explore') || opensAfterMount(session.settings.preferences, favorite);
  if (!directory || !opens) return;
  const opener = findProgram('xdg-open');
  if (opener) spawn(opener, [directory], { detached: true, stdio: 'ignore' }).unref();
  else session.warn(session.t('errors:errors.program-missing.problem', { program: 'xdg-open' }));
}

/** Throws 'already-mounted', after VeraCrypt's message for it, if the volume is mounted. */
async function refuseIfMounted(session: Session, path: string): Promise<void> {
  const [volume] = matching(await listVolumes(), path);
  if (!volume) return;
  session.say('mountedAlready', { path: volume.path });
  const location = volume.directory ?? volume.device ?? '';
  throw new CofferError('already-mounted', { path, drive: slotLabel(volume.slot), location });
}

/**
 * Mounts, and offers to try again with force if the host is in use, or without administrator rights if they are
 * refused.
 */
function mountWithOffers(session: Session, request: MountRequest): Promise<MountedVolume> {
  const attempt = (force: boolean): Promise<MountedVolume> => mountVolume({ ...request, force }, session.operation);
  return offeringForce(session, ['host-in-use'], attempt).catch(async (error: unknown) => {
    if (hasCode(error, 'volume-truncated') && session.does('mounts-cut-volumes') && !request.readOnly) {
      return mountWithOffers(session, { ...request, readOnly: true });
    }
    const offer = mayRetryWithoutAdmin(error, request) && isTerminal();
    if (!offer || !(await session.confirm('withoutAdmin', {}, true))) throw error;
    return mountVolume({ ...request, noAdmin: true }, session.operation);
  });
}

/** Whether the keyring is to be asked for this volume. A password or keyfiles in the options come first. */
async function usesKeyring(session: Session, path: string): Promise<boolean> {
  const overriding = ['password', 'stdin', 'keyfiles', 'no-keyring'] as const;
  return !overriding.some((name) => session.has(name)) && session.keyring.has(path);
}

/**
 * Calls `use` with the volume's credentials from the keyring. Returns undefined if there are none, or if they are wrong
 * and the user can be asked.
 */
async function withRemembered<Result>(
  session: Session,
  path: string,
  use: (credentials: Credentials) => Promise<Result>,
): Promise<Result | undefined> {
  if (!(await usesKeyring(session, path))) return undefined;
  const remembered = await session.keyring.recall(path);
  try {
    if (remembered) return await use(await withSecurityKey(session, path, remembered));
  } catch (error) {
    if (!hasCode(error, 'no-header-matched') || !session.interactive) throw error;
  } finally {
    remembered?.password.fill(0);
  }
  session.notify({ code: 'keyring-skipped' });
  return undefined;
}

/**
 * Runs --mount: mounts one volume, and asks for what the options leave out. Throws a UsageError, and what `mountVolume`
 * throws.
 */
export async function mount(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const options = mountOptions(session);
  if (session.does('checks-if-mounted-first')) await refuseIfMounted(session, path);
  const hasPlace = options.directory || options.deviceOnly || options.nbdSocket;
  if (session.interactive && !session.sessionOptions.windows && !hasPlace) {
    options.directory = (await session.ask('directory')) || undefined;
  }
  let keptProtection: Credentials | undefined;
  try {
    const open = async (credentials: Credentials, attempt = 1): Promise<MountedVolume> => {
      const request = { ...optionsForAttempt(options, attempt), path, credentials };
      const mountWith = (protection?: Credentials): Promise<MountedVolume> => {
        if (session.does('keeps-protection')) keptProtection = protection;
        return mountWithOffers(session, { ...request, protection });
      };
      const protects = keptProtection !== undefined || (await wantsProtection(session, options));
      return protects ? withCredentials(session, path, mountWith, 'protection', keptProtection) : mountWith();
    };
    const volume = (await withRemembered(session, path, open)) ?? (await withCredentials(session, path, open));
    reportMounted(session, volume);
  } catch (error) {
    if (!session.sessionOptions.windows || !hasCode(error, 'already-mounted')) throw error;
    session.warn(describeError(session.text, error).problem);
  }
}

/** Mounts one favorite with `known`, or else with what the user types. Returns the typed credentials, if any. */
async function mountFavorite(
  session: Session,
  favorite: Favorite,
  known?: Credentials,
): Promise<Credentials | undefined> {
  const mountWith = async (credentials: Credentials, attempt: number): Promise<Credentials> => {
    const request = {
      ...favoriteRequest(session.settings.preferences, favorite, credentials),
      ...session.dialect.mountOptions,
      ...givenMountOptions(session),
    };
    const volume = await mountWithOffers(session, { ...request, ...optionsForAttempt(request, attempt) });
    reportMounted(session, volume, favorite);
    return credentials;
  };
  if (await withRemembered(session, favorite.path, (credentials) => mountWith(credentials, 1))) return undefined;
  const attempts: (() => Promise<Credentials | undefined>)[] = [];
  if (known) {
    attempts.push(async () => {
      const keyfiles = known.keyfiles?.filter((each) => !isSecurityKeyPath(each));
      await mountWith(await withSecurityKey(session, favorite.path, { ...known, keyfiles }), 1);
      return undefined;
    });
  }
  if (session.interactive || !known) attempts.push(() => withCredentials(session, favorite.path, mountWith));
  return firstThatUnlocks(attempts);
}

/** Parses the value of --auto-mount into a list, which is empty without it. Throws a UsageError for an unknown word. */
export const readAutoMount = (session: Session): AutoMountKind[] =>
  splitList(session.value('auto-mount') ?? '').map((word) => oneOf(AUTO_MOUNT_KINDS)(word, '--auto-mount'));

/**
 * Runs --auto-mount: mounts the devices, the favorites, or what is marked for logon. It goes on after a volume that
 * fails, and then throws an AggregateError. Throws 'cancelled' at once.
 */
export async function autoMount(session: Session): Promise<void> {
  const kinds = readAutoMount(session);
  if (kinds.length === 0) throw new UsageError('valueMissing', { option: '--auto-mount' });
  const saved = session.store.load();
  const targets = autoMountTargets(kinds, saved);
  const failures = new Failures();
  // Standard input has only one password to give, so it is read once for all volumes.
  const remembered = await Promise.all(targets.favorites.map(({ path }) => usesKeyring(session, path)));
  const asksLater = session.interactive || remembered.includes(true);
  let given = asksLater ? undefined : await readCredentials(session, { path: '' });
  if (targets.devices) {
    await failures.collect(async () => {
      const options = mountOptions(session);
      given ??= await readCredentials(session, { path: session.t('ask.devices'), context: 'devices' });
      const protects = await wantsProtection(session, options, session.does('protects-auto-mounts'));
      const protection = protects ? await readCredentials(session, { path: '', prefix: 'protection-' }) : undefined;
      const volumes = await autoMountDevices({ ...options, credentials: [given], protection }, session.operation);
      if (volumes.length === 0) throw new UsageError('noDevices');
      for (const volume of volumes) reportMounted(session, volume);
    });
  }
  await mountEachFavorite(targets.favorites, {
    preferences: session.settings.preferences,
    given,
    listSlots,
    reportingFailure: (work) => failures.collect(work),
    mount(favorite, known, slots) {
      // A favorite whose slot is taken moves to a free one only for a user at a terminal. A script would not notice the
      // move, and would write to whatever volume is in the slot that it expects.
      const mayMove = favorite.slot !== undefined && session.interactive && isTerminal();
      const placed = mayMove ? withFreeSlot(favorite, { favorites: saved.favorites, slots }) : favorite;
      return mountFavorite(session, placed, known);
    },
  });
  failures.throwIfAny();
}
