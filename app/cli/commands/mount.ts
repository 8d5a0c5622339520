import { spawn } from 'node:child_process';
import { resolve } from 'node:path';
import {
  autoMountDevices,
  favoritePath,
  favoriteRequest,
  findProgram,
  hasCode,
  listVolumes,
  mountOptionsFor,
} from '../../../core';
import {
  mountVolume,
  slotLabel,
  type Credentials,
  type Favorite,
  type MountedVolume,
  type MountOptions,
} from '../../../core';
import { describeError } from '../../text';
import { hasCredentials, readCredentials, withCredentials } from '../credentials';
import { Failures } from '../failures';
import type { Session } from '../session';
import { isTerminal } from '../terminal';
import { UsageError } from '../usage-error';
import { oneOf, readMountOptions, readNumber, readSlot, splitList } from '../values';

const KERNEL_NAMES: Record<string, string> = { fat: 'vfat', fat32: 'vfat' };

/** Only what was typed. */
export function givenMountOptions(session: Session): MountOptions {
  const filesystem = session.value('filesystem')?.toLowerCase();
  const directory = session.invocation.operands[1];
  const socket = session.value('serve-nbd');
  const flag = (name: 'no-admin' | 'allow-insecure-mount' | 'force'): true | undefined =>
    session.has(name) || undefined;
  const options: MountOptions = {
    ...session.read('mount-options', readMountOptions),
    ...(filesystem === 'none'
      ? { deviceOnly: true }
      : { filesystem: filesystem && (KERNEL_NAMES[filesystem] ?? filesystem) }),
    slot: session.read('slot', readSlot),
    directory: directory && resolve(directory),
    filesystemOptions: session.value('fs-options'),
    partition: session.read('partition', readNumber),
    backend: session.read('backend', oneOf(['loop', 'nbd'] as const)),
    nbdSocket: socket && resolve(socket),
    noAdmin: flag('no-admin'),
    allowInsecureDirectory: flag('allow-insecure-mount'),
    force: flag('force'),
  };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined && value !== ''));
}

const mountOptions = (session: Session): MountOptions => ({
  ...mountOptionsFor(session.settings.preferences),
  fromLetterC: session.manner.windows,
  ...givenMountOptions(session),
});

async function readProtection(
  session: Session,
  path: string,
  { readOnly }: MountOptions,
): Promise<Credentials | undefined> {
  const wanted = hasCredentials(session, 'protection-') ? 'yes' : session.read('protect-hidden', oneOf(['yes', 'no']));
  const protect = wanted ? wanted === 'yes' : !readOnly && (await session.confirm('protect'));
  return protect ? readCredentials(session, path, 'protection-') : undefined;
}

function announce(session: Session, { path, slot, directory, device }: MountedVolume, open = false): void {
  if (session.has('verbose') || isTerminal())
    session.report('mounted', { path, drive: slotLabel(slot), location: directory ?? device });
  if (!directory || !(open || session.has('explore') || session.settings.preferences.openAfterMount)) return;
  const opener = findProgram('xdg-open');
  if (opener) spawn(opener, [directory], { detached: true, stdio: 'ignore' }).unref();
  else session.warn(session.t('errors:errors.program-missing.problem', { program: 'xdg-open' }));
}

export async function mount(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const options = mountOptions(session);
  if (
    session.interactive &&
    !session.manner.windows &&
    !options.directory &&
    !options.deviceOnly &&
    !options.nbdSocket
  ) {
    options.directory = (await session.ask('directory')) || undefined;
  }
  try {
    const volume = await withCredentials(session, path, async (credentials, attempt) => {
      const protection = await readProtection(session, path, options);
      const request = {
        backupHeader: attempt >= 3 ? ('also' as const) : undefined,
        ...options,
        path,
        credentials,
        protection,
      };
      return mountVolume(request, session.operation).catch(async (error: unknown) => {
        const offer = hasCode(error, 'elevation-refused', 'elevation-unavailable') && !options.noAdmin && isTerminal();
        if (!offer || !(await session.confirm('withoutAdmin', {}, true))) throw error;
        return mountVolume({ ...request, noAdmin: true }, session.operation);
      });
    });
    announce(session, volume);
  } catch (error) {
    if (!session.manner.windows || !hasCode(error, 'already-mounted')) throw error;
    session.warn(describeError(session.text, error).problem);
  }
}

async function mountFavorites(
  session: Session,
  favorites: Favorite[],
  known: Credentials[],
  failures: Failures,
): Promise<void> {
  const mounted = (await listVolumes()).flatMap(({ path, realPath, volumeId }) => [path, realPath, `ID:${volumeId}`]);
  for (const favorite of favorites.filter((each) => !mounted.includes(favoritePath(each)))) {
    const attempt = async (credentials: Credentials): Promise<void> => {
      const request = {
        ...favoriteRequest(session.settings.preferences, favorite, credentials),
        ...givenMountOptions(session),
      };
      announce(session, await mountVolume(request, session.operation), favorite.openAfterMount);
      known[0] = credentials;
    };
    const ask = (): Promise<void> => withCredentials(session, favorite.path, attempt);
    await failures.collect(async () => {
      if (!known[0]) return ask();
      await attempt(known[0]).catch((error: unknown) =>
        hasCode(error, 'no-header-matched') && session.interactive ? ask() : Promise.reject(error),
      );
    });
  }
}

export const readAutoMount = (session: Session): ('devices' | 'favorites' | 'logon')[] =>
  splitList(session.value('auto-mount') ?? '').map((word) =>
    oneOf(['devices', 'favorites', 'logon'] as const)(word, '--auto-mount'),
  );

export async function autoMount(session: Session): Promise<void> {
  const wanted = readAutoMount(session);
  if (wanted.length === 0) throw new UsageError('valueMissing', { option: '--auto-mount' });
  const { favorites, preferences } = session.store.load();
  const failures = new Failures();
  // Standard input has only one password to give.
  const known = session.interactive ? [] : [await readCredentials(session, '')];
  if (wanted.includes('devices') || (wanted.includes('logon') && preferences.mountDevicesOnLogon)) {
    await failures.collect(async () => {
      const options = mountOptions(session);
      known[0] ??= await readCredentials(session, session.t('ask.devices'));
      const protection = await readProtection(session, '', options);
      const volumes = await autoMountDevices({ ...options, credentials: known, protection }, session.operation);
      if (volumes.length === 0) throw new UsageError('noDevices');
      volumes.forEach((volume) => announce(session, volume));
    });
  }
  const chosen = favorites.filter(
    ({ mountOnLogon }) => wanted.includes('favorites') || (wanted.includes('logon') && mountOnLogon),
  );
  await mountFavorites(session, chosen, known, failures);
  failures.throwIfAny();
}
