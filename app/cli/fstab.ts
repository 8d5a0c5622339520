// What the command does when it is run as mount.coffer, which mount(8) does for the type "coffer" in /etc/fstab.
import { resolve } from 'node:path';
import { BACKENDS, dismountVolume, hasCode, listVolumes, mountAsking } from '../../core';
import type { Credentials, MountOptions } from '../../core';
import type { Text } from '../text';
import { withCommandLog } from './command-log';
import { matching } from './commands/mounted';
import { mentionsSecret } from './redaction';
import { requireUtf8, requireUtf8Path } from './encoding';
import { Session } from './session';
import { UsageError } from './usage-error';
import { keyfilePath, oneOf, readKdf, readMountOptions, readNumber, readSlot, type Reader } from './values';

/** The exit status that mount(8) uses for a failed mount. */
export const MOUNT_FAILURE = 32;

export interface FstabLine {
  path: string;
  options: MountOptions;
  credentials: Omit<Credentials, 'password'>;
  /** Check the line and mount nothing. */
  fake: boolean;
}

const MOUNT_WORDS = /^(ro|headerbak|kernelntfs|nokernelcrypto|removable|system|(no)?timestamp|trim|label=.*)$/;
const MOUNT_VALUES: Record<string, Reader<MountOptions>> = {
  slot: (text, option) => ({ slot: readSlot(text, option) }),
  backend: (text, option) => ({ backend: oneOf(BACKENDS)(text, option) }),
  partition: (text, option) => ({ partition: readNumber(text, option) }),
  filesystem: (filesystem) => ({ filesystem }),
};

function takeWord({ options, credentials }: FstabLine, word: string): void {
  const [, name, value = ''] = /^([^=]*)(?:=(.*))?$/s.exec(word)!;
  if (mentionsSecret(name)) throw new UsageError('passwordInFstab');
  requireUtf8(name === 'keyfile' ? value : word);
  if (name === 'keyfile') credentials.keyfiles!.push(keyfilePath(value));
  else if (name === 'pim') credentials.pim = readNumber(value, name);
  else if (name === 'hash') credentials.kdf = readKdf(value, name);
  else if (word === 'truecrypt') credentials.trueCrypt = true;
  else if (Object.hasOwn(MOUNT_VALUES, name)) Object.assign(options, MOUNT_VALUES[name](value, name));
  else if (MOUNT_WORDS.test(word)) Object.assign(options, readMountOptions(word, name));
  else options.filesystemOptions = [options.filesystemOptions ?? [], word].flat().join(',');
}

/**
 * Parses the arguments that mount(8) passes: VOLUME DIRECTORY [-sfnv] [-o OPTIONS] [-t TYPE]. Throws a UsageError for
 * anything else, and for a password among the options.
 */
export function parseFstabLine([path, directory, ...flags]: string[]): FstabLine {
  if (!directory) throw new UsageError('fstab');
  [path, directory].forEach(requireUtf8Path);
  const options = { directory: resolve(directory), beyondLetters: true, endsWithMount: true };
  const line: FstabLine = { path, options, credentials: { keyfiles: [] }, fake: false };
  while (flags.length > 0) {
    const flag = flags.shift()!;
    if (/^-[sfnv]+$/.test(flag)) line.fake ||= flag.includes('f');
    else if (flag === '-o') for (const word of (flags.shift() ?? '').split(',')) takeWord(line, word);
    else if (flag === '-t') flags.shift();
    else throw new UsageError('fstab');
  }
  return line;
}

async function mountLine(session: Session, { path, options, credentials }: FstabLine): Promise<void> {
  const [earlier] = matching(await listVolumes(), path);
  if (earlier && earlier.directory === options.directory) return;
  // After umount(8) the volume stays listed until its server notices, so it is dismounted here first.
  if (earlier?.filesystem && !earlier.directory) {
    try {
      await dismountVolume(earlier.slot);
    } catch (error) {
      if (!hasCode(error, 'not-mounted', 'volume-lost')) throw error;
    }
  }

  const known = credentials.keyfiles?.length ? [{ ...credentials, password: new Uint8Array() }] : [];
  const question = session.t('ask.password', { path });
  await mountAsking({ ...options, path, credentials }, { known, question }, session.operation);
}

/**
 * Mounts the volume of one fstab line, unless it is mounted there already. Keyfiles alone are tried first, and then
 * systemd asks for the password. Throws a UsageError, and what `mountVolume` throws.
 */
export async function mountFromFstab(args: string[], text: Text, signal: AbortSignal): Promise<void> {
  const line = parseFstabLine(args);
  if (line.fake) return;
  // The mount must not depend on which user ran mount(8) through sudo.
  delete process.env.SUDO_UID;
  const session = new Session({ values: { 'non-interactive': '' }, operands: [] }, text, signal);
  await withCommandLog('mount', () => mountLine(session, line)).finally(() => session.close());
}
