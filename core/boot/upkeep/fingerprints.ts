// What the unencrypted boot files held when this system last wrote them. The list lies inside the encrypted root.
import { createHash, hash } from 'node:crypto';
import { createReadStream, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import * as z from 'zod/mini';
import { MIB } from '../../filesystem/bytes';
import { isHiddenSystem } from '../../os/hidden-system';
import { isWithin, listKernelFolder, readKernelFile } from '../../os/kernel';
import { replaceFile } from '../files';
import { readDevice } from '../partitions';
import { isRootEncrypted, readSystemRecord, RUN_FOLDER, textIfPresent, type SystemRecord } from '../record';
import { listBlocks } from '../survey';
import { readTable } from '../table';
import { ESP } from '../uses';
import { validateVersion1 } from '../validation';

/** The BLAKE2b-512 of each file, by its path. */
export type Fingerprints = Record<string, string>;

export const STATE_FOLDER = '/var/lib/coffer';
export const FINGERPRINTS_FILE = join(STATE_FOLDER, 'boot-files.json');
/** GRUB writes this file itself. */
const GRUB_VARIABLES = '/boot/grub/grubenv';
/** Logins wait for the comparison, and this is the quickest on a processor without SHA instructions. */
const HASH = 'blake2b512';
const MBR_CODE_BYTES = 440;
/** GRUB's core lies within this much of the gap after an MBR. */
const MAX_GAP_BYTES = MIB;
const KNOWN_DIGESTS = join(RUN_FOLDER, 'digests');

function filesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (path === ESP || path === GRUB_VARIABLES) return [];
    if (entry.isDirectory()) return filesIn(path);
    return entry.isFile() ? [path] : [];
  });
}

/** Lists the folders of the EFI system partition from which GRUB is led to this system's /boot. */
export const ownLoaderFolders = ({ boot }: SystemRecord): string[] =>
  listKernelFolder(join(ESP, 'EFI'))
    .map((name) => join(ESP, 'EFI', name))
    .filter((folder) => readKernelFile(join(folder, 'grub.cfg')).includes(boot.uuid));

/** A large file is read only once after each start, unless it is written. FAT's times are too coarse to show that. */
async function digestOf(path: string): Promise<string> {
  const { dev, ino, size, ctimeNs } = statSync(path, { bigint: true });
  const known = join(KNOWN_DIGESTS, [dev, ino, size, ctimeNs].join('-'));
  const remembered = readKernelFile(known);
  if (remembered) return remembered;
  const hashing = createHash(HASH);
  await pipeline(createReadStream(path, { highWaterMark: MIB }), hashing);
  const digest = hashing.digest('hex');
  if (size >= MIB && !isWithin(path, ESP)) {
    mkdirSync(KNOWN_DIGESTS, { recursive: true });
    writeFileSync(known, digest);
  }
  return digest;
}

/** Returns the fingerprints of every file in these folders. Throws the system's error. */
export async function fingerprintsIn(folders: string[]): Promise<Fingerprints> {
  const found: Fingerprints = {};
  for (const path of folders.flatMap(filesIn).sort()) found[path] = await digestOf(path);
  return found;
}

/** The partition table is left out, since the owner may change that. */
async function biosLoaderFingerprint({ boot }: SystemRecord): Promise<Fingerprints> {
  const { parent } = (await listBlocks()).find(({ id }) => id === boot.id)!;
  const code = await readDevice(parent, (disk) => {
    const table = readTable(disk);
    const gapEnd = table?.kind === 'MBR' ? Math.min(table.taken[0].start, MAX_GAP_BYTES) : disk.sectorSize;
    const start = disk.read(gapEnd, 0);
    return Buffer.concat([start.subarray(0, MBR_CODE_BYTES), start.subarray(disk.sectorSize)]);
  });
  return { MBR: hash(HASH, code) };
}

async function takeFingerprints(record: SystemRecord): Promise<Fingerprints> {
  const files = await fingerprintsIn(['/boot', ...ownLoaderFolders(record)]);
  return record.esp ? files : { ...files, ...(await biosLoaderFingerprint(record)) };
}

/** Lists the paths that were added, removed or changed. */
export const changedPaths = (before: Fingerprints, after: Fingerprints): string[] =>
  Object.keys({ ...before, ...after }).filter((path) => before[path] !== after[path]);

/** A hidden system never writes the boot files, and an unencrypted one has no safe place for the list. */
const recordToWatch = (): SystemRecord | undefined =>
  isRootEncrypted() && !isHiddenSystem() ? readSystemRecord() : undefined;

/** Stores the fingerprints of the boot files as they are now. Throws the system's error. */
export async function recordFingerprints(): Promise<void> {
  const record = recordToWatch();
  if (!record) return;
  const text = JSON.stringify({ version: 1, files: await takeFingerprints(record) }, undefined, 2);
  mkdirSync(dirname(FINGERPRINTS_FILE), { recursive: true });
  if (textIfPresent(FINGERPRINTS_FILE) !== text) replaceFile(FINGERPRINTS_FILE, text, 0o600);
}

/** Lists the boot files that differ from their stored fingerprints. Throws 'newer-format', and the system's error. */
export async function findChangedBootFiles(): Promise<string[]> {
  const record = recordToWatch();
  if (!record || !existsSync(FINGERPRINTS_FILE)) return [];
  const schema = z.object({ version: z.literal(1), files: z.record(z.string(), z.string()) });
  const { files } = validateVersion1(schema, JSON.parse(readFileSync(FINGERPRINTS_FILE, 'utf8')), FINGERPRINTS_FILE);
  return changedPaths(files, await takeFingerprints(record));
}
