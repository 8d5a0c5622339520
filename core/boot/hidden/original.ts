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
import { withSystemLock, requireSystemRights } from '../access';
import { partitionPath, readPartition } from '../partitions';
import { fingerprintOf } from './clone';
import { withWritablePartition } from './protection';
import { keepOwnFiles } from './snapshots';
import { readNote, writeNote, type HiddenNote } from './state';

/** A wipe first zeroes this much. No installation starts with so many zeros, so a resumed wipe never destroys a decoy. */
const HEAD_BYTES = MIB;
/** Both ext4 and swap have their UUID in this sector. */
const UUID_SECTOR = 2 * UNIT_BYTES;
const PIECE_BYTES = 8 * MIB;

/**
 * Whether the partition holds the ext4 filesystem or swap with that UUID, or what an interrupted wipe has left of it.
 */
export function mayWipe(host: Host, uuid: string): boolean {
  const head = host.read(HEAD_BYTES, 0);
  const sector = head.subarray(UUID_SECTOR, UUID_SECTOR + UNIT_BYTES);
  return sector.includes(Buffer.from(uuid.replaceAll('-', ''), 'hex')) || !head.some(Boolean);
}

/**
 * Overwrites the whole partition with random data, which no disk can compress away, and then with zeros, as on a new
 * disk. `mayWipe` stays true wherever it is cut off. Throws the system's error, or the signal's if it is aborted.
 */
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
    {
      signal,
      onProgress: (progress) => {
        if ('done' in progress) report(progress.done);
      },
    },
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

/**
 * Whether the original has been mounted since it was cloned, and so may hold files that the clone lacks. False once its
 * wipe has begun.
 */
export const hasChanged = (root: Host, { fingerprint }: HiddenNote): boolean =>
  root.read(UNIT_BYTES, UUID_SECTOR).some(Boolean) && fingerprintOf(root) !== fingerprint;

async function holdsOriginal({ id, uuid }: HiddenNote['original'][number]): Promise<boolean> {
  return existsSync(partitionPath({ id })) && readPartition({ id }, (host) => mayWipe(host, uuid));
}

/**
 * Throws unless there is an original to wipe: 'hidden-system-needed' outside a hidden system, 'original-gone',
 * 'device-in-use' if it is mounted, and as `requireSystemRights` does.
 */
export async function checkWipe(): Promise<void> {
  if (!isHiddenSystem()) throw new CofferError('hidden-system-needed');
  requireSystemRights();
  const { wipe, original } = readNote();
  if (wipe === 'done' || !(await holdsOriginal(original[0]))) throw new CofferError('original-gone');
  const path = realpathSync(partitionPath(original[0]));
  if (mountTable().some(({ source }) => source === path)) throw new CofferError('device-in-use', { path });
}

/**
 * Wipes the original's root and swap. /boot and the loader stay, since they start the hidden system until the decoy's
 * take their place. Throws 'original-changed' if the original has been mounted since it was cloned, and as `checkWipe`
 * does.
 */
export const wipeOriginalSystem = (
  { force }: { /** Go on after `original-changed`. */ force?: boolean },
  operation: Operation = {},
): Promise<void> =>
  withSystemLock(async () => {
    await checkWipe();
    const note = readNote();
    const [root] = note.original;
    if (!force && (await readPartition(root, (host) => hasChanged(host, note)))) {
      throw new CofferError('original-changed');
    }
    writeNote({ ...note, wipe: 'begun' });
    for (const partition of note.original) {
      if (await holdsOriginal(partition)) {
        await withWritablePartition(partition, (host) => wipePartition(host, operation));
      }
    }
    writeNote({ ...note, wipe: 'done' });
    keepOwnFiles();
  });
