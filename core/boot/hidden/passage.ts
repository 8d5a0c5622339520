// From the decoy's kernel into the hidden system's own. The two may run different releases of Coffer.
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { writeSync } from 'node:fs';
import { join } from 'node:path';
import { memoryFile } from '../../../native/addon/files';
import { loadKernel } from '../../../native/addon/kernel';
import { CofferError } from '../../base/errors';
import { withSecret } from '../../base/secret';
import type { Credentials } from '../../format/credentials';
import { PROMPT_FILE } from '../../os/hidden-system';
import { readKernelFile } from '../../os/kernel';
import { cpioPadding, cpioParts } from '../cpio';
import { mapPartition } from '../mapping';
import { replaceFile, wipeFile } from '../files';
import { handOver } from '../handover';
import { packRequest, unpackRequest } from '../messages';
import { RUN_FOLDER, type SystemPartition } from '../record';
import type { Mapping, Person } from '../surroundings';
import { kernelOptions } from '../survey';
import { protectDevices } from './protection';
import { TRYING_FILE, type PromptFacts } from './state';

export { leaveKernel } from '../../../native/addon/kernel';

/** Added to the hidden system's initramfs, in memory alone. */
const PASSAGE_FILE = '/coffer-passage';
const LEFT_OUT = /^(BOOT_IMAGE|root|rootflags|rootfstype|resume|resume_offset|efi|coffer\.\w+|systemd\.mask)=/;
/** No hibernation, no firmware variables, and no partition that systemd would mount unasked. */
const ADDED = ['noresume', 'nohibernate', 'efi=noruntime', 'systemd.gpt_auto=0'];

export interface Passage {
  version: 1;
  partition: SystemPartition;
  mapping: Mapping;
  /** For the system favorites. */
  credentials: Pick<Credentials, 'password' | 'pim'>;
  prompt: PromptFacts;
}

export const hiddenKernelOptions = (words: string[], { name }: SystemPartition): string =>
  [...words.filter((word) => !LEFT_OUT.test(word)), `root=/dev/mapper/${name}`, ...ADDED].join(' ');

/** The newest that has an initramfs, or the one after that which `failed` to start. */
export function chooseKernel(files: string[], failed: string): string | undefined {
  const sortable = (version: string): string => version.replace(/\d+/g, (digits) => digits.padStart(12, '0'));
  const versions = files
    .flatMap((name) => /^vmlinuz-(.+)/.exec(name)?.[1] ?? [])
    .filter((version) => files.includes(`initrd.img-${version}`))
    .sort((one, other) => (sortable(one) < sortable(other) ? 1 : -1));
  return versions[(versions.indexOf(failed) + 1) % versions.length];
}

/** `top` is where the hidden system is mounted. */
export async function loadHiddenKernel(top: string, passage: Passage, person: Person): Promise<void> {
  const failed = readKernelFile(join(top, TRYING_FILE));
  const version = chooseKernel(readdirSync(join(top, 'boot')), failed);
  if (!version) throw new CofferError('hidden-system-absent');
  if (failed && failed !== version) person.tell('other-kernel', version);
  try {
    replaceFile(join(top, TRYING_FILE), version);
  } catch {
    // A full disk must not keep the system from starting.
  }
  const image = readFileSync(join(top, `boot/initrd.img-${version}`));
  const [kernel, initramfs] = [openSync(join(top, `boot/vmlinuz-${version}`), 'r'), memoryFile()];
  await withSecret(packRequest(passage), (packed) => {
    const added = [cpioPadding(image.length), ...cpioParts({ [PASSAGE_FILE]: packed })];
    try {
      for (const part of [image, ...added]) writeFileSync(initramfs, part);
      loadKernel(kernel, initramfs, hiddenKernelOptions(kernelOptions(), passage.partition));
    } finally {
      const zeros = Buffer.alloc(added.reduce((sum, { length }) => sum + length, 0));
      writeSync(initramfs, zeros, 0, zeros.length, image.length);
      [kernel, initramfs].forEach((fd) => closeSync(fd));
    }
  });
}

export const hasArrived = (): boolean => existsSync(PASSAGE_FILE);

/** In the hidden system's own initramfs. Root appears only once everything else is read-only. */
export async function openAfterPassage(): Promise<void> {
  await withSecret(readFileSync(PASSAGE_FILE), async (packed) => {
    const { version, partition, mapping, credentials, prompt } = unpackRequest(packed) as Passage;
    if (version !== 1) throw new CofferError('newer-format');
    mkdirSync(RUN_FOLDER, { recursive: true });
    writeFileSync(PROMPT_FILE, JSON.stringify(prompt));
    await protectDevices(partition);
    await mapPartition(partition, mapping);
    handOver(credentials);
  });
  wipeFile(PASSAGE_FILE);
}
