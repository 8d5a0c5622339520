// Wiping the original. Only the hidden system can do it, which proves that the clone starts.
import { existsSync, realpathSync } from 'node:fs';
import { CofferError } from '../../base/errors';
import type { Operation } from '../../base/operation';
import { MIB, writeZeros } from '../../filesystem/bytes';
import { UNIT_BYTES } from '../../format/layout';
import { isHiddenSystem } from '../../os/hidden-system';
import { mountTable } from '../../os/kernel';
import { fillWithNoise } from '../../volume/fill';
import type { Host } from '../../volume/host';
import { alone, requireSystemRights } from '../access';
import { replaceFile } from '../files';
import { partitionPath, readPartition } from '../partitions';
import { fingerprintOf } from './clone';
import { throughProtection } from './protection';
import { NOTE_FILE, readNote, type HiddenNote } from './state';

/** Zeros from first to last. No installation leaves that, so a wipe that goes on never meets a decoy. */
const HEAD_BYTES = MIB;
/** Both ext4 and swap have their UUID in this sector. */
const UUID_SECTOR = 2 * UNIT_BYTES;
const PIECE_BYTES = 8 * MIB;

/** The original's, or what a wipe of it has left. */
export function mayWipe(host: Host, uuid: string): boolean {
  const head = host.read(HEAD_BYTES, 0);
  const sector = head.subarray(UUID_SECTOR, UUID_SECTOR + UNIT_BYTES);
  return sector.includes(Buffer.from(uuid.replaceAll('-', ''), 'hex')) || !head.some(Boolean);
}

/** Noise first, which no disk can compress away. Then zeros, as on a new disk. */
export async function wipePartition(host: Host, { signal, onProgress }: Operation): Promise<void> {
  writeZeros(host, 0, UUID_SECTOR);
  writeZeros(host, UUID_SECTOR + UNIT_BYTES, HEAD_BYTES - UUID_SECTOR - UNIT_BYTES);
  await host.flush();
  writeZeros(host, UUID_SECTOR, UNIT_BYTES);
  await host.flush();

  const size = host.size - HEAD_BYTES;
  const report = (done: number): void => onProgress?.({ phase: 'writing', done, total: 2 * size });
  await fillWithNoise(
    host,
    { start: HEAD_BYTES, size },
    { signal, onProgress: (progress) => 'done' in progress && report(progress.done) },
  );
  await host.flush();
  const zeros = Buffer.alloc(PIECE_BYTES);
  for (let done = 0; done < size; done += PIECE_BYTES) {
    signal?.throwIfAborted();
    await host.writeFrom(zeros.subarray(0, size - done), HEAD_BYTES + done);
    report(size + Math.min(done + PIECE_BYTES, size));
  }
  await host.flush();
}

/** It may then hold files that the clone lacks. */
export const hasChanged = (root: Host, { fingerprint }: HiddenNote): boolean =>
  root.read(UNIT_BYTES, UUID_SECTOR).some(Boolean) && fingerprintOf(root) !== fingerprint;

async function isOurs({ id, uuid }: HiddenNote['original'][number]): Promise<boolean> {
  return existsSync(partitionPath({ id })) && readPartition({ id }, (host) => mayWipe(host, uuid));
}

/** Throws unless there is an original to wipe. */
export async function checkWipe(): Promise<void> {
  if (!isHiddenSystem()) throw new CofferError('hidden-system-needed');
  requireSystemRights();
  const { wipe, original } = readNote();
  if (wipe === 'done' || !(await isOurs(original[0]))) throw new CofferError('original-gone');
  const path = realpathSync(partitionPath(original[0]));
  if (mountTable().some(({ source }) => source === path)) throw new CofferError('device-in-use', { path });
}

/** Root and swap. /boot and the loader stay, since they start the hidden system until the decoy's take their place. */
export const wipeOriginalSystem = (
  { force }: { /** Go on after `original-changed`. */ force?: boolean },
  operation: Operation = {},
): Promise<void> =>
  alone(async () => {
    await checkWipe();
    const note = readNote();
    const [root] = note.original;
    if (!force && (await readPartition(root, (host) => hasChanged(host, note))))
      throw new CofferError('original-changed');
    replaceFile(NOTE_FILE, JSON.stringify({ ...note, wipe: 'begun' }));
    for (const partition of note.original) {
      if (await isOurs(partition)) await throughProtection(partition, (host) => wipePartition(host, operation));
    }
    replaceFile(NOTE_FILE, JSON.stringify({ ...note, wipe: 'done' }));
  });
