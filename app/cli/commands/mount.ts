import { spawn } from 'node:child_process';
import { resolve } from 'node:path';
import {
  autoMountDevices,
  BACKENDS,
  CofferError,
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
  type MountRequest,
} from '../../../core';
import { describeError } from '../../text';
import { offeringForce } from '../confirming';
import { hasCredentials, readCredentials, withCredentials } from '../credentials';
import { Failures } from '../failures';
import type { Session } from '../session';
import { isTerminal } from '../terminal';
import { UsageError } from '../usage-error';
import { oneOf, readMountOptions, readNumber, readSlot, splitList } from '../values';
import { matching } from './mounted';

const FILESYSTEM_WORDS: Record<string, MountOptions> = {
  none: { deviceOnly: true },
  fat: { filesystem: 'vfat' },
  fat32: { filesystem: 'vfat' },
  'kernel-ntfs': { filesystem: 'ntfs3' },
  'ntfs-kernel': { filesystem: 'ntfs3' },
};

/** Only what was typed. */
export function givenMountOptions(session: Session): MountOptions {
  const filesystem = session.value('filesystem')?.toLowerCase();
  const directory = session.invocation.operands[1];
  const socket = session.value('serve-nbd');
  const flag = (name: 'no-admin' | 'allow-insecure-mount' | 'force'): true | undefined =>
    session.has(name) || undefined;
  const options: MountOptions = {
    ...session.read('mount-options', readMountOptions),
    ...(filesystem && Object.hasOwn(FILESYSTEM_WORDS, filesystem) ? FILESYSTEM_WORDS[filesystem] : { filesystem }),
    ...(directory === '' && session.does('mounts-nothing-on-empty-directory') && { deviceOnly: true }),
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

function announce(session: Session, { path, slot, directory, device }: MountedVolume, open = false): void {
  if (session.has('verbose') || (isTerminal() && !session.does('reports-every-result'))) {
    session.report('mounted', { path, drive: slotLabel(slot), location: directory ?? device });
  }
  if (!directory || !(open || session.has('explore') || session.settings.preferences.openAfterMount)) return;
  const opener = findProgram('xdg-open');
  if (opener) spawn(opener, [directory], { detached: true, stdio: 'ignore' }).unref();
  else session.warn(session.t('errors:errors.program-missing.problem', { program: 'xdg-open' }));
}

async function refuseIfListed(session: Session, path: string): Promise<void> {
  const [volume] = matching(await listVolumes(), path);
  if (!volume) return;
  session.say('mountedAlready', { path: volume.path });
  const location = volume.directory ?? volume.device ?? '';
  throw new CofferError('already-mounted', { path, drive: slotLabel(volume.slot), location });
}

function mountAsAllowed(session: Session, request: MountRequest): Promise<MountedVolume> {
  const attempt = (force: boolean): Promise<MountedVolume> => mountVolume({ ...request, force }, session.operation);
  return offeringForce(session, ['host-in-use'], attempt).catch(async (error: unknown) => {
    const offer = hasCode(error, 'elevation-refused', 'elevation-unavailable') && !request.noAdmin && isTerminal();
    if (!offer || !(await session.confirm('withoutAdmin', {}, true))) throw error;
    return mountVolume({ ...request, noAdmin: true }, session.operation);
  });
}

export async function mount(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const options = mountOptions(session);
  if (session.does('checks-if-mounted-first')) await refuseIfListed(session, path);
  const hasPlace = options.directory || options.deviceOnly || options.nbdSocket;
  if (session.interactive && !session.sessionOptions.windows && !hasPlace) {
    options.directory = (await session.ask('directory')) || undefined;
  }
  let kept: Credentials | undefined;
  try {
    const volume = await withCredentials(session, path, async (credentials, attempt) => {
      const request = { backupHeader: attempt >= 3 ? ('also' as const) : undefined, ...options, path, credentials };
      const mountWith = (protection?: Credentials): Promise<MountedVolume> => {
        if (session.does('keeps-protection')) kept = protection;
        return mountAsAllowed(session, { ...request, protection });
      };
      const protects = kept !== undefined || (await wantsProtection(session, options));
      return protects ? withCredentials(session, path, mountWith, 'protection', kept) : mountWith();
    });
    announce(session, volume);
  } catch (error) {
    if (!session.sessionOptions.windows || !hasCode(error, 'already-mounted')) throw error;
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
        ...session.dialect.mountOptions,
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
  const known = session.interactive ? [] : [await readCredentials(session, { path: '' })];
  if (wanted.includes('devices') || (wanted.includes('logon') && preferences.mountDevicesOnLogon)) {
    await failures.collect(async () => {
      const options = mountOptions(session);
      known[0] ??= await readCredentials(session, { path: session.t('ask.devices'), context: 'devices' });
      const protects = await wantsProtection(session, options, session.does('protects-auto-mounts'));
      const protection = protects ? await readCredentials(session, { path: '', prefix: 'protection-' }) : undefined;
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
