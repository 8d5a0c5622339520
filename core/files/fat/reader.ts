// Reading the files of FAT and exFAT. Unlike a mount, this keeps no folder in memory, and saves what it can of a folder
// or a file that is damaged.
import { withBadSectorsBlank } from '../../filesystem/bad-sectors';
import type { BlockDevice } from '../../filesystem/block-device';
import { Chain } from '../../filesystem/driver/chain';
import { Heap } from '../../filesystem/driver/heap';
import { Listing as DriverListing, nameOf } from '../../filesystem/driver/listing';
import { isDirectory, type Node } from '../../filesystem/driver/node';
import { Damage, unlessDamaged } from '../../filesystem/driver/refusal';
import { Store } from '../../filesystem/driver/store';
import { BITMAP, LABEL, UPCASE } from '../../filesystem/exfat/entry-types';
import { ENTRY_BYTES, isCluster } from '../../filesystem/geometry';
import { systemError, type Entry, type FileReader, type Listing, type OpenFile } from '../entries';

const EXFAT_VOLUME_GUID = 0xa0;
const EXFAT_ROOT_ENTRIES = [BITMAP, UPCASE, LABEL, EXFAT_VOLUME_GUID];
const FAT_UNUSED_ATTRIBUTES = 0xc0;

/** The driver's node that an entry stands for. */
export const nodeOf = (entry: Entry): Node => entry.handle as Node;

/** Describes a node of the driver. */
export function entryOf(node: Node): Entry {
  const { size, modified } = node;
  if (!isDirectory(node)) return { name: nameOf(node), kind: 'file', size, modified, handle: node };
  return { name: nameOf(node), kind: 'folder', size: 0, modified, identity: String(node.first), handle: node };
}

/** A FAT or exFAT filesystem, for reading. The constructor throws `Damage` or the device's error. */
export class FatReader implements FileReader {
  readonly root: Entry;
  protected readonly store: Store;

  constructor(
    device: BlockDevice,
    private readonly readOnly = true,
  ) {
    this.store = new Store(device, { readOnly });
    this.root = entryOf(this.store.root);
  }

  list(folder: Entry): Listing {
    const { heap, dialect } = this.store;
    const node = nodeOf(folder);
    let incomplete = !heap.isFixedRoot(node) && !this.loadChain(node);
    if (incomplete) node.size = node.chain!.length * heap.geometry.clusterBytes;
    // Zeros would end the folder, so the entries in a bad sector count as deleted.
    const forgiving = withBadSectorsBlank(heap.device, (lost) => {
      incomplete = true;
      lost.fill(dialect.deletedMark);
    });
    const bytes = new Heap(forgiving, heap.geometry).readAll(node, dialect.maxDirectoryBytes);
    const listing = new DriverListing(dialect, node, bytes);
    const nodes = [...listing.nodes];
    incomplete ||= this.holdsGarbage(bytes.subarray(0, listing.end * ENTRY_BYTES), nodes);
    return { entries: nodes.map(entryOf), incomplete };
  }

  open(file: Entry): OpenFile {
    const { heap } = this.store;
    const node = nodeOf(file);
    const read = (into: Buffer, offset: number): number => {
      const length = Math.max(Math.min(into.length, node.size - offset), 0);
      const stored = Math.min(length, node.validSize - offset);
      this.loadChain(node);
      if (stored > 0 && heap.clustersFor(offset + stored) > node.chain!.length) throw new Damage('short chain');
      let done = 0;
      for (const { start, size } of heap.extentsOf(node, offset, stored)) {
        heap.device.read(into.subarray(done, done + size), start);
        done += size;
      }
      if (done < length) into.fill(0, done, length);
      return length;
    };
    const close = (): void => {
      // A folder of many files would otherwise keep all their chains.
      if (this.readOnly) node.chain = undefined;
    };
    return { size: file.size, modified: file.modified, read, close };
  }

  readLink(): string {
    throw systemError('EINVAL');
  }

  async [Symbol.asyncDispose](): Promise<void> {}

  /** Loads the node's chain as far as it makes sense, and returns whether that is all of it. */
  private loadChain(node: Node): boolean {
    const { heap } = this.store;
    if (unlessDamaged(() => heap.chainOf(node))) return true;
    const most = heap.clustersFor(node.size || this.store.dialect.maxDirectoryBytes);
    const visited = new Set<number>();
    node.chain = new Chain();
    let cluster = node.first;
    while (visited.size < most && isCluster(heap.geometry, cluster) && !visited.has(cluster)) {
      visited.add(cluster);
      node.chain.append({ first: cluster, count: 1 });
      cluster = node.contiguous ? cluster + 1 : heap.table.next(cluster);
    }
    return false;
  }

  /** Whether a folder has entries that no system writes, as a sector that decrypts to noise has. */
  private holdsGarbage(bytes: Buffer, nodes: Node[]): boolean {
    const { dialect } = this.store;
    let unexplained = 0;
    for (let at = 0; at < bytes.length; at += ENTRY_BYTES) {
      if (dialect.isEntryFree(bytes[at])) continue;
      if (!dialect.extended && bytes[at + 11] & FAT_UNUSED_ATTRIBUTES) return true;
      if (dialect.extended && !EXFAT_ROOT_ENTRIES.includes(bytes[at])) unexplained++;
    }
    return dialect.extended && unexplained > nodes.reduce((sum, { naming }) => sum + naming.entryCount, 0);
  }
}
