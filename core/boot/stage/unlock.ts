// Asking for the password at the boot prompt, and opening headers with it.
import { hasCode } from '../../base/errors';
import { resumeOn } from '../../rewrite/resume';
import { isUnfinished } from '../../format/header';
import { HEADER_BYTES } from '../../format/layout';
import { isBeingConverted } from '../../volume/conversion-mark';
import { showsJournal } from '../../volume/gate/interrupted';
import type { Host } from '../../volume/host';
import { attemptsOn, derivationsFor, searchWithCredentials, unlock, type OpenedHeader } from '../../volume/unlock';
import { openHiddenSystem } from '../hidden/search';
import type { SystemVolume } from '../record';
import { withPausableHost, type BootContext, type UnlockedVolume } from './context';
import { mayBeConverting, showsFilesystem } from './observe';

/** Asks for the password and makes it the context's credentials. False for an empty answer, which clears them. */
export async function askPassword(context: BootContext, purpose: 'unlock' | 'pretest'): Promise<boolean> {
  const typed = await context.prompt.password(purpose);
  if (!typed) {
    context.credentials = undefined;
    return false;
  }
  context.passwordsToWipe.push(typed.password);
  context.credentials = { ...typed, kdf: context.record.kdfs[0] };
  return true;
}

/** Awaits a header search. Every error that only means "these credentials do not open it" becomes undefined. */
async function headerFrom(
  context: BootContext,
  search: Promise<OpenedHeader | null | undefined>,
): Promise<OpenedHeader | undefined> {
  try {
    const header = await search;
    if (header) context.headersToWipe.push(header);
    return header ?? undefined;
  } catch (error) {
    if (
      hasCode(error, 'no-header-matched', 'header-damaged', 'not-a-volume', 'password-too-long', 'pim-out-of-range')
    ) {
      return undefined;
    }
    throw error;
  }
}

/**
 * Opens the volume's header among `saved`, which holds one for each of the record's volumes, with the password that was
 * last typed. Undefined if that is the wrong one. Throws the system's error if the partition is unreadable.
 */
export async function openSavedHeader(
  context: BootContext,
  saved: Buffer,
  volume: SystemVolume,
): Promise<OpenedHeader | undefined> {
  const credentials = context.credentials!;
  const at = context.record.volumes.indexOf(volume) * HEADER_BYTES;
  const place = { kind: 'normal', copy: 'primary', stored: saved.subarray(at, at + HEADER_BYTES) } as const;
  const attempts = attemptsOn([place], derivationsFor(credentials));
  return context.machine.read(volume, (host) =>
    headerFrom(context, searchWithCredentials(host, credentials, [attempts], {})),
  );
}

/**
 * Tries the password that was last typed on a hidden system, and loads that system's kernel if it opens one.
 * Every system does this after each wrong password, with the same key derivations, so that it shows nothing about
 * whether there is a hidden one. Throws what loading the kernel throws.
 */
export async function tryHiddenSystem(context: BootContext): Promise<boolean> {
  const { machine, record } = context;
  const credentials = context.credentials!;
  const partition = await machine.findOuterPartition();
  const search = (host?: Host): Promise<OpenedHeader | undefined> =>
    headerFrom(context, openHiddenSystem(host, credentials, record.kdfs));
  const header = partition ? await machine.read(partition, search) : await search();
  if (!header) return false;
  await machine.loadHidden({ partition: partition!, header, credentials });
  return true;
}

async function openHeader(context: BootContext, volume: SystemVolume): Promise<UnlockedVolume | undefined> {
  const { machine, record, rescue } = context;
  // The key derivation may have been changed since a Rescue Disk was made, so that ends by trying them all.
  const kdfs = rescue ? [...record.kdfs, undefined] : record.kdfs;
  for (const kdf of kdfs) {
    const credentials = { ...context.credentials!, kdf };
    const header = await machine.read(volume, (host) =>
      headerFrom(context, unlock(host, credentials, { kind: 'normal' }, {})),
    );
    if (header) return { header, credentials };
  }
  return undefined;
}

/** Whether a conversion is unfinished, or a re-encryption, resize or repair that was begun from another system. */
async function isInterrupted(host: Host, opened: OpenedHeader): Promise<boolean> {
  if (isUnfinished(opened.header) || opened.header.reencrypting) return true;
  return (await isBeingConverted(host, opened)) || showsJournal(host, opened);
}

/** Whether the password that was last typed opens the volume. If so, any interrupted rewrite of it is finished too. */
async function tryPassword(context: BootContext, volume: SystemVolume): Promise<boolean> {
  const { machine, prompt, operation } = context;
  let unlocked = await openHeader(context, volume);
  if (!unlocked) return false;
  const { header, credentials } = unlocked;
  if (await machine.read(volume, (host) => isInterrupted(host, header))) {
    prompt.show('resuming', volume.mountPoint);
    // A system's volume is mounted without protection at every start, so it cannot hold a hidden volume.
    const request = { credentials, force: header.header.reencrypting };
    const resumed = await withPausableHost(context, volume, (host) => resumeOn(host, request, operation));
    if (resumed === 'encrypt' || resumed === 'decrypt') context.direction = resumed;
    if (resumed === 'reencrypt') context.reencrypted = volume;
    unlocked = resumed === 'decrypt' ? undefined : await openHeader(context, volume);
  }
  if (unlocked) context.unlocked.set(volume, unlocked);
  return true;
}

async function unlockVolume(
  context: BootContext,
  volume: SystemVolume,
  isPasswordOptional: boolean,
): Promise<'hidden' | undefined> {
  const { machine, prompt, root } = context;
  const isPlain = await showsFilesystem(context, volume);
  if (isPlain && !(await machine.read(volume, mayBeConverting))) return undefined;
  // On a plain volume, what looks like a header may be only the remains of a file. So no password is wrong there.
  if (context.credentials) {
    const opens = await tryPassword(context, volume);
    if (opens || isPlain) return undefined;
    prompt.show('other-password', volume.mountPoint);
  }
  for (;;) {
    const wasTyped = await askPassword(context, 'unlock');
    if (wasTyped) {
      const opens = await tryPassword(context, volume);
      if (opens || isPlain) return undefined;
      if (volume === root && (await tryHiddenSystem(context))) return 'hidden';
      prompt.show('wrong-password');
    } else if (isPlain && isPasswordOptional) {
      return undefined;
    } else if (volume !== root) {
      context.volumes = context.volumes.filter((other) => other !== volume);
      return undefined;
    }
  }
}

/**
 * Unlocks each volume that is encrypted or may be in a conversion, and finishes that conversion. It asks until the
 * password is right, but an empty answer leaves out a volume other than root. With `isPasswordOptional`, an empty answer
 * keeps a plain volume as it is. Returns 'hidden' if a password opened a hidden system. Throws what a conversion throws.
 */
export async function unlockVolumes(context: BootContext, isPasswordOptional: boolean): Promise<'hidden' | undefined> {
  for (const volume of [...context.volumes]) {
    const ending = await unlockVolume(context, volume, isPasswordOptional);
    if (ending) return ending;
  }
  return undefined;
}
