// Starting the hidden system's own kernel from the decoy's with kexec, and handing it the keys.
// The two may run different releases of Coffer.
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { writeSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { memoryFile } from '../../../native/addon/files';
import { loadKernel } from '../../../native/addon/kernel';
import { CofferError } from '../../base/errors';
import { withSecret } from '../../base/secret';
import { CIPHER_NAMES } from '../../format/ciphers';
import type { Credentials } from '../../format/credentials';
import { PROMPT_FILE } from '../../os/hidden-system';
import { readKernelFile } from '../../os/kernel';
import { cpioPadding, cpioParts } from '../cpio';
import { distribution } from '../distribution';
import { mapPartition } from '../mapping';
import { replaceFile, wipeFile } from '../files';
import { storeBootPassword } from '../boot-password';
import { packRequest, unpackRequest } from '../messages';
import { partitionSchema, RUN_FOLDER, type SystemPartition } from '../record';
import type { Mapping, BootPrompt } from '../boot-environment';
import { kernelOptions } from '../survey';
import { bytesSchema, validateVersion1 } from '../validation';
import { protectDevices } from './protection';
import { BOOT_ATTEMPT_FILE, promptFactsSchema, type PromptFacts } from './state';

export { leaveKernel } from '../../../native/addon/kernel';

/** Added to the hidden system's initramfs, in memory alone. */
const HANDOVER_FILE = '/coffer-passage';
const LEFT_OUT = /^(BOOT_IMAGE|root|rootflags|rootfstype|resume|resume_offset|efi|coffer\.\w+|systemd\.mask)=/;
/** No hibernation, and no partition that systemd would mount unasked. */
const ADDED = ['noresume', 'nohibernate', 'systemd.gpt_auto=0'];
const NO_FIRMWARE = ['efi=noruntime'];
/** The kernel can read the firmware's keys, while no program and no crash log can reach its variables. */
const NO_FIRMWARE_VARIABLES = ['module_blacklist=efivarfs,efi_pstore', 'efi_pstore.pstore_disable=1'];

export interface KexecHandover {
  version: 1;
  partition: SystemPartition;
  mapping: Mapping;
  /** For the system favorites. */
  credentials: Pick<Credentials, 'password' | 'pim'>;
  prompt: PromptFacts;
}

/** Reads a hand-over, whose secrets are views of `packed`. Throws 'newer-format', or an Error if it is malformed. */
export function unpackHandover(packed: Buffer): KexecHandover {
  const schema = z.object({
    version: z.literal(1),
    partition: partitionSchema(),
    mapping: z.object({
      cipher: z.enum(CIPHER_NAMES),
      masterKeys: bytesSchema(),
      area: z.object({ start: z.number(), size: z.number() }),
    }),
    credentials: z.object({ password: bytesSchema(), pim: z.optional(z.number()) }),
    prompt: promptFactsSchema(),
  });
  return validateVersion1(schema, unpackRequest(packed), HANDOVER_FILE);
}

/**
 * Returns the hidden system's kernel command line: the decoy's options in `words`, without those that name its disks.
 * The firmware is out of its reach, but for the owner's signing keys if `readsKeys`.
 */
export function hiddenKernelOptions(words: string[], { name }: SystemPartition, readsKeys = false): string {
  const firmware = readsKeys ? NO_FIRMWARE_VARIABLES : NO_FIRMWARE;
  return [...words.filter((word) => !LEFT_OUT.test(word)), `root=/dev/mapper/${name}`, ...ADDED, ...firmware].join(' ');
}

/**
 * Whether the kernel with this folder of modules has some that DKMS built, and signed with a key that the firmware
 * keeps. A kernel with efivarfs built in does not count, since programs could then write firmware variables.
 */
export const needsFirmwareKeys = (modules: string): boolean =>
  existsSync(join(modules, 'updates/dkms')) && !readKernelFile(join(modules, 'modules.builtin')).includes('efivarfs');

/**
 * Chooses the version to start among the `files` of /boot: the newest kernel that has an initramfs. If the version
 * `failed` did not start last time, it takes the next older one, and after the oldest the newest again.
 */
export function chooseKernel(files: string[], failed: string): string | undefined {
  const sortable = (version: string): string => version.replace(/\d+/g, (digits) => digits.padStart(12, '0'));
  const versions = files
    .filter((name) => name.startsWith(distribution.kernelPrefix))
    .map((name) => name.slice(distribution.kernelPrefix.length))
    .filter((version) => files.includes(distribution.initramfsName(version)))
    .sort((one, other) => (sortable(one) < sortable(other) ? 1 : -1));
  return versions[(versions.indexOf(failed) + 1) % versions.length];
}

/**
 * Loads a kernel of the hidden system that is mounted at `top`, with `handover` added to its initramfs in memory.
 * `leaveKernel` then starts it. Throws 'hidden-system-absent' if there is no kernel, and the system's error.
 */
export async function loadHiddenKernel(top: string, handover: KexecHandover, prompt: BootPrompt): Promise<void> {
  const failed = readKernelFile(join(top, BOOT_ATTEMPT_FILE));
  const version = chooseKernel(readdirSync(join(top, 'boot')), failed);
  if (!version) throw new CofferError('hidden-system-absent');
  if (failed && failed !== version) prompt.show('other-kernel', version);
  try {
    replaceFile(join(top, BOOT_ATTEMPT_FILE), version);
  } catch {
    // A full disk must not keep the system from starting.
  }
  const image = readFileSync(join(top, 'boot', distribution.initramfsName(version)));
  const kernel = openSync(join(top, 'boot', distribution.kernelPrefix + version), 'r');
  const readsKeys = needsFirmwareKeys(join(top, 'usr/lib/modules', version));
  const initramfs = memoryFile();
  await withSecret(packRequest(handover), (packed) => {
    const added = [cpioPadding(image.length), ...cpioParts({ [HANDOVER_FILE]: packed })];
    try {
      for (const part of [image, ...added]) writeFileSync(initramfs, part);
      loadKernel(kernel, initramfs, hiddenKernelOptions(kernelOptions(), handover.partition, readsKeys));
    } finally {
      const zeros = Buffer.alloc(added.reduce((sum, { length }) => sum + length, 0));
      writeSync(initramfs, zeros, 0, zeros.length, image.length);
      closeSync(kernel);
      closeSync(initramfs);
    }
  });
}

/** Whether this is a hidden system's initramfs, which the decoy's boot stage has started. */
export const hasKexecHandover = (): boolean => existsSync(HANDOVER_FILE);

/**
 * Runs in the hidden system's initramfs. It makes every disk read-only, then maps the hidden root with the keys that
 * were handed over, and wipes them. Throws as `unpackHandover`, `protectDevices` and `mapPartition` do.
 */
export async function openFromKexecHandover(): Promise<void> {
  await withSecret(readFileSync(HANDOVER_FILE), async (packed) => {
    const { partition, mapping, credentials, prompt } = unpackHandover(packed);
    mkdirSync(RUN_FOLDER, { recursive: true });
    writeFileSync(PROMPT_FILE, JSON.stringify(prompt));
    await protectDevices(partition);
    await mapPartition(partition, mapping);
    storeBootPassword(credentials);
  });
  wipeFile(HANDOVER_FILE);
}
