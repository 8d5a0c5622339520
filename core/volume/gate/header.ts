// The second step of the gate, the checks that every operation on a volume passes: whether the header that opened fits
// its host (the file or device), and whether both copies exist. The spare is the embedded backup header.
import { ftruncateSync } from 'node:fs';
import { CofferError, withFileErrors } from '../../base/errors';
import type { Operation } from '../../base/operation';
import { hasPendingJournal } from '../../filesystem/journal/pending';
import { readPartitions } from '../../filesystem/partition-table';
import { probeFilesystem } from '../../filesystem/probe';
import { dataAreaOf, isUnfinished } from '../../format/header';
import { GROUP_BYTES } from '../../format/layout';
import { blockDeviceOf, plainDeviceOf, withDisk } from '../disk';
import { missingBytes, missingDataBytes, volumeEnd } from '../extent';
import { fillWithNoise } from '../fill';
import type { OpenedHeader } from '../header-search';
import { sealPlaintext, writeHeader } from '../header-writing';
import { readIfPossible, type Host } from '../host';
import { judge, type Finding, type GateRequest } from './verdicts';

/** A host may end a little after its volume, which is a whole number of sectors. */
const LARGEST_SECTOR = 4096;

/** What `mendHeaders` has to put right. */
export interface HeaderRepairs {
  primary: boolean;
  spare: boolean;
}

/** Whether these keys turn the data area into a filesystem or a partition table, which proves that they belong here. */
export function dataMakesSense(host: Host, opened: OpenedHeader): Promise<boolean> {
  const area = { ...dataAreaOf(opened.header, host.size), readOnly: true };
  return withDisk(host, opened, area, (disk) => {
    const device = blockDeviceOf(disk);
    return probeFilesystem(device) !== undefined || hasPendingJournal(device) || readPartitions(device).length > 0;
  });
}

/** Whether the host is a whole disk whose last partition has its spare headers where the disk's own would be. */
export function endsWithPartition(host: Host): boolean {
  const disk = { ...plainDeviceOf(host) };
  disk.read = (into, offset) => into.set(readIfPossible(host, into.length, offset) ?? Buffer.alloc(into.length));
  return readPartitions(disk).some(({ start, size }) => host.size - (start + size) < LARGEST_SECTOR);
}

/**
 * Whether a spare header belongs to a volume that starts further into the host. The header is found from the host's
 * end, but its offsets count from the volume's start. If the two sizes differ, either the host has grown or the volume
 * starts further in, and only the data can tell which.
 */
async function isMisplaced(host: Host, opened: OpenedHeader): Promise<boolean> {
  if (opened.copy !== 'backup' || host.size - volumeEnd(opened) < LARGEST_SECTOR) return false;
  if (isUnfinished(opened.header)) return endsWithPartition(host);
  if (await dataMakesSense(host, opened)) return false;
  // A hidden volume ends before its host does once the outer one has been expanded.
  return opened.kind === 'normal' || endsWithPartition(host);
}

function findTruncation(host: Host, missing: number): Finding {
  return {
    error: new CofferError('volume-truncated', { path: host.path, missing }),
    notice: { code: 'volume-truncated', details: { missing } },
  };
}

/**
 * Applies the rules to the state of the header, and returns which copies have to be rewritten. It writes nothing.
 * Throws 'header-misplaced', 'volume-unfinished', 'volume-truncated' or 'header-damaged' where the rules refuse.
 */
export async function admitHeader(
  host: Host,
  opened: OpenedHeader,
  request: GateRequest,
  operation: Operation,
): Promise<HeaderRepairs> {
  const { path } = host;
  const unfinished = isUnfinished(opened.header);
  const misplaced = await isMisplaced(host, opened);
  await judge('header-misplaced', request, operation, () => {
    if (!misplaced) return undefined;
    return {
      error: new CofferError('header-misplaced', { path }),
      notice: { code: 'header-misplaced', details: { path } },
    };
  });
  await judge('conversion-interrupted', request, operation, () =>
    unfinished || opened.header.reencrypting ? { error: new CofferError('volume-unfinished') } : undefined,
  );
  // A conversion's header describes only the part that is encrypted, and is the only one there is.
  if (unfinished) return { primary: false, spare: false };

  const missing = missingBytes(opened, host);
  const lacksData = missingDataBytes(opened, host) > 0;
  await judge('data-missing', request, operation, () => (lacksData ? findTruncation(host, missing) : undefined));
  const spare = await judge('spare-missing', request, operation, () => {
    if (missing === 0 || lacksData) return undefined;
    return { ...findTruncation(host, missing), notice: { code: 'spare-header-missing' } };
  });
  if (spare === 'mend' && host.isDevice) throw findTruncation(host, missing).error;
  const primary = await judge('primary-damaged', request, operation, () => {
    if (!opened.isFallback || misplaced || opened.header.reencrypting) return undefined;
    return { error: new CofferError('header-damaged', { path }), notice: { code: 'backup-header-used' } };
  });
  return { primary: primary === 'mend', spare: spare === 'mend' };
}

/**
 * Rewrites the headers that `repairs` names, so that a rewrite never starts with only one. Throws the host's I/O
 * errors.
 */
export async function mendHeaders(
  host: Host,
  opened: OpenedHeader,
  repairs: HeaderRepairs,
  operation: Operation,
): Promise<void> {
  // Only the outer header knows where the host should end, and nothing rewrites a hidden or an old volume's data.
  const mendsSpare = repairs.spare && opened.kind === 'normal' && !opened.header.legacy;
  if (!repairs.primary && !mendsSpare) return;
  operation.onProgress?.({ phase: 'deriving' });
  const [primary, spare] = await sealPlaintext(opened.plaintext, 2, opened, operation);
  if (repairs.primary) await writeHeader(host, opened.kind, 'primary', primary);
  if (!mendsSpare) return;
  const end = volumeEnd(opened);
  const start = Math.max(host.size - (host.size % 512), end - GROUP_BYTES);
  await withFileErrors(host.path, () => ftruncateSync(host.fd, end));
  await fillWithNoise(host, { start, size: end - start });
  await writeHeader(host, 'normal', 'backup', spare);
}
