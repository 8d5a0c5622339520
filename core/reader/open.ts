// Opens a container for the reader. It stands in for the gate, whose locks and repairs a page can neither have nor need.
import { compiledModule } from '../../native/wasm/module';
import { CofferError, reasonOf } from '../base/errors';
import { withKeyfileCache, type Notice, type Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { hasPendingJournal } from '../filesystem/journal/pending';
import { FILESYSTEMS } from '../filesystem/kinds';
import { hasBuiltInDriver } from '../filesystem/open';
import { readPartitions } from '../filesystem/partition-table';
import { probeFilesystem, type FilesystemType } from '../filesystem/probe';
import { probeSpares } from '../filesystem/spare-probe';
import { dataAreaOf, isUnfinished } from '../format/header';
import type { KdfName } from '../format/kdf';
import { KEYFILE_BYTES, keyfilePool } from '../format/keyfile-pool';
import type { Extent } from '../format/layout';
import { missingBytes, missingDataBytes } from '../volume/extent';
import { volumeKeyOf } from '../volume/header-search';
import type { ReadableHost } from '../volume/host';
import { summaryOf, unlock, withOpened, type OpenedHeader, type VolumeSummary } from '../volume/unlock';
import { Container } from './container';
import { FileTree, type Disk } from './file-tree';
import { hostOf, readSlice } from './host';

export interface OpenRequest {
  file: File;
  /** UTF-8. The caller wipes it. */
  password: Uint8Array;
  pim: number;
  keyfiles: File[];
  /** Every one is tried when it is absent. */
  kdf?: KdfName;
  /** Try the spare headers alone. Otherwise they are a fallback. */
  backupHeader: boolean;
}

export interface VolumeFacts extends VolumeSummary {
  /** The partitions that can be read. A volume without a partition table has one, with the number 0. */
  partitions: { number: number; size: number; filesystem: string }[];
  notices: Notice[];
}

export interface ReaderVolume {
  facts: VolumeFacts;
  /** Opens the filesystem of one of the partitions, by its place in `facts`. Throws as `FileTree` does. */
  filesOf(partition: number): FileTree;
  /** Wipes the key. */
  close(): void;
}

interface Area extends Extent {
  number: number;
  filesystem: FilesystemType;
}

function familiarName(type: FilesystemType): string {
  if (type === 'xfs') return 'XFS';
  return FILESYSTEMS[type === 'vfat' ? 'fat' : type];
}

function requireWebAssembly(): void {
  try {
    compiledModule();
  } catch (error) {
    throw new CofferError('browser-unsupported', { reason: reasonOf(error) });
  }
}

function readKeyfile(file: File): Promise<Buffer> {
  if (file.size === 0) throw new CofferError('keyfile-empty', { path: file.name });
  return withSecret(readSlice(file, 0, KEYFILE_BYTES), keyfilePool);
}

async function findHeader(host: ReadableHost, request: OpenRequest, caller: Operation): Promise<OpenedHeader> {
  using operation = withKeyfileCache(caller);
  // Two keyfiles may have one name, so the cache knows them by their place.
  const keyfiles = request.keyfiles.map((_, index) => String(index));
  for (const [index, file] of request.keyfiles.entries()) {
    await operation.keyfileCache.poolOf(keyfiles[index], () => readKeyfile(file));
  }
  const { password, pim, kdf, backupHeader } = request;
  return await unlock(
    host,
    { password, pim, kdf, keyfiles },
    { backupHeader: backupHeader ? 'only' : undefined },
    operation,
  );
}

function noticesOn(opened: OpenedHeader, host: ReadableHost): Notice[] {
  const notices: Notice[] = opened.isFallback ? [{ code: 'backup-header-used' }] : [];
  const missing = missingBytes(opened, host);
  if (missingDataBytes(opened, host) > 0) notices.push({ code: 'volume-truncated', details: { missing } });
  else if (missing > 0) notices.push({ code: 'spare-header-missing' });
  return notices;
}

/** Returns the parts of the disk that hold FAT or exFAT, and throws if there are none. */
function readableAreas(disk: Disk): Area[] {
  if (hasPendingJournal(disk)) throw new CofferError('volume-unfinished');
  const whole = { number: 0, start: 0, size: disk.size, filesystem: probeFilesystem(disk) };
  const areas = [whole, ...readPartitions(disk)].filter((area): area is Area => area.filesystem !== undefined);
  const readable = areas.filter(({ filesystem }) => hasBuiltInDriver(filesystem));
  if (readable.length > 0) return readable;
  const type = areas[0]?.filesystem ?? probeSpares(disk);
  if (!type) throw new CofferError('no-filesystem');
  if (hasBuiltInDriver(type)) throw new CofferError('filesystem-damaged', { reason: 'boot sector' });
  throw new CofferError('filesystem-not-portable', { filesystem: familiarName(type) });
}

/**
 * Unlocks a container, in a worker. Throws the errors of `unlock`, and 'browser-unsupported', 'keyfile-empty',
 * 'volume-unfinished', 'volume-truncated', 'no-filesystem', 'filesystem-damaged' or 'filesystem-not-portable'.
 */
export async function openContainer(request: OpenRequest, operation: Operation): Promise<ReaderVolume> {
  requireWebAssembly();
  const host = hostOf(request.file);
  const notices: Notice[] = [];
  const onNotice = (notice: Notice): number => notices.push(notice);
  return withOpened(await findHeader(host, request, { ...operation, onNotice }), (opened) => {
    const { header, cipher } = opened;
    if (isUnfinished(header) || header.reencrypting) throw new CofferError('volume-unfinished');
    const data = dataAreaOf(header, host.size);
    const container = new Container(request.file, cipher, volumeKeyOf(opened));
    const diskOn = ({ start, size }: Extent): Disk =>
      container.diskOn({ start: data.start + start, size }, header.sectorSize);
    try {
      const areas = readableAreas(diskOn({ start: 0, size: data.size }));
      const partitions = areas.map(({ number, size, filesystem }) => ({
        number,
        size,
        filesystem: familiarName(filesystem),
      }));
      return {
        facts: { ...summaryOf(opened), partitions, notices: [...notices, ...noticesOn(opened, host)] },
        filesOf: (partition) => new FileTree(diskOn(areas[partition])),
        close: () => container.close(),
      };
    } catch (error) {
      container.close();
      throw error;
    }
  });
}
