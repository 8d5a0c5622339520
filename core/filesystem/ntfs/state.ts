// The marks that NTFS keeps of how it was left. Every function throws `Damage` if it cannot read them.
import { KIB } from '../bytes';
import { Damage } from '../driver/refusal';
import { FILES, type FileTable } from './file-table';
import { attributesIn, DATA, INDEX_ALLOCATION, INDEX_ROOT, seal, unseal } from './records';
import { VOLUME_INFORMATION, withinBounds } from './records';

export const DIRECTORY_INDEX = '$I30';
const HIBERNATION_FILE = 'HIBERFIL.SYS';
const HIBERNATION_HEADER_BYTES = 4 * KIB;
const MAX_INDEX_DEPTH = 32;
const HAS_CHILD = 1;
const LAST_ENTRY = 2;
const VOLUME_FLAGS_OFFSET = 10;
const DIRTY = 1;
const LOG_PAGE_BYTES = 4 * KIB;
const NO_CLIENT = 0xffff;
const LOG_CLOSED = 2;

/** In one node of an index, the first entry whose name does not sort before `name`. */
function entryAtOrAfter(node: Buffer, name: string): { entry: Buffer; matches: boolean } {
  let at = node.readUInt32LE(0);
  for (;;) {
    const entry = node.subarray(at, at + node.readUInt16LE(at + 8));
    if (entry.readUInt16LE(12) & LAST_ENTRY) return { entry, matches: false };
    const stored = entry.toString('utf16le', 82, 82 + 2 * entry.readUInt8(80));
    // `name` is ASCII, so the capitals of other letters do not change the order.
    const capitals = stored.replace(/[a-z]/g, (letter) => letter.toUpperCase());
    if (capitals >= name) return { entry, matches: capitals === name };
    at += entry.length;
  }
}

/** The number of the file at the top level that has this name, given in capitals. */
function findInRoot(table: FileTable, name: string): number | undefined {
  const { value: root = Buffer.alloc(0) } = table.require(FILES.root, INDEX_ROOT, DIRECTORY_INDEX);
  const blockBytes = root.readUInt32LE(8);
  const unitBytes = blockBytes < table.geometry.clusterBytes ? 512 : table.geometry.clusterBytes;
  let node: Buffer | undefined = root.subarray(16);
  for (let depth = 0; node && depth < MAX_INDEX_DEPTH; depth++) {
    const { entry, matches } = entryAtOrAfter(node, name);
    if (matches) return entry.readUIntLE(0, 6);
    if (!(entry.readUInt16LE(12) & HAS_CHILD)) return undefined;
    const blocks = table.require(FILES.root, INDEX_ALLOCATION, DIRECTORY_INDEX);
    const child = table.read(blocks, entry.readUIntLE(entry.length - 8, 6) * unitBytes, blockBytes);
    node = unseal(child, 'INDX')?.subarray(24);
  }
  throw new Damage('root directory');
}

/** Whether hiberfil.sys holds a sleeping Windows, by the same signs as ntfs-3g goes by. */
export function hasHibernationImage(table: FileTable): boolean {
  const number = withinBounds(() => findInRoot(table, HIBERNATION_FILE));
  const image = number === undefined ? undefined : table.find(number, DATA);
  if (!image || image.size < HIBERNATION_HEADER_BYTES) return false;
  if (!image.value && image.runs[0]?.first === undefined) return false;
  return /^hibr$/i.test(table.read(image, 0, 4).toString('latin1'));
}

/**
 * What $LogFile's newer restart page says. 'cached' is version 2.0, which Windows keeps until it really lets go of a
 * volume, and so across a fast startup. 'pending' has changes that may not have reached their places.
 */
export function logState(table: FileTable): 'closed' | 'pending' | 'cached' {
  const log = table.require(FILES.log, DATA);
  return withinBounds(() => {
    const areaOf = (page: Buffer): Buffer => page.subarray(page.readUInt16LE(24));
    const sequenceOf = (page: Buffer): bigint => areaOf(page).readBigUInt64LE(0);
    const [page] = [0, LOG_PAGE_BYTES]
      .flatMap((offset) => unseal(table.read(log, offset, LOG_PAGE_BYTES), 'RSTR') ?? [])
      .sort((one, other) => Number(sequenceOf(other) - sequenceOf(one)));
    if (!page) return 'closed';
    if (page.readUInt16LE(28) >= 2) return 'cached';
    const area = areaOf(page);
    return area.readUInt16LE(12) === NO_CLIENT || area.readUInt16LE(14) & LOG_CLOSED ? 'closed' : 'pending';
  });
}

function volumeFlagsIn(record: Buffer): Buffer {
  const value = attributesIn(record).find(({ type }) => type === VOLUME_INFORMATION)?.value;
  if (!value || value.length <= VOLUME_FLAGS_OFFSET) throw new Damage('volume information');
  return value.subarray(VOLUME_FLAGS_OFFSET);
}

/** Whether the flag is set that asks Windows for a check. */
export const isMarkedDirty = (table: FileTable): boolean =>
  (volumeFlagsIn(table.record(FILES.volume))[0] & DIRTY) !== 0;

/** Sets or clears the dirty flag, which asks Windows for a check, in the master file table and in its mirror. */
export function markDirty(table: FileTable, dirty: boolean): void {
  const { device, geometry } = table;
  const record = table.record(FILES.volume);
  const flags = volumeFlagsIn(record);
  flags[0] = dirty ? flags[0] | DIRTY : flags[0] & ~DIRTY;
  for (const start of [geometry.tableOffset, geometry.mirrorOffset]) {
    device.write(seal(record), start + FILES.volume * geometry.recordBytes);
    device.flush();
  }
}
