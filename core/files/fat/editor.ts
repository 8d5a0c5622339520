// Changing the files of FAT and exFAT through the built-in driver. The device is a new volume or an overlay, so nothing
// here waits for the disk.
import type { BlockDevice } from '../../filesystem/block-device';
import { Contents } from '../../filesystem/driver/contents';
import type { Node } from '../../filesystem/driver/node';
import { Tree } from '../../filesystem/driver/tree';
import { systemError } from '../entries';
import type { Attributes, Entry, FileEditor, Listing, NewFile, Place, Space } from '../entries';
import { entryOf, FatReader, nodeOf } from './reader';

const withoutFlushing = (): void => {};

/** A FAT or exFAT filesystem, for changing. */
export class FatEditor extends FatReader implements FileEditor {
  private readonly tree: Tree;
  private readonly contents: Contents;

  constructor(device: BlockDevice) {
    super(device, false);
    this.tree = new Tree(this.store);
    this.contents = new Contents(this.store, this.tree);
  }

  override list(folder: Entry): Listing {
    return { entries: [...this.tree.listingOf(nodeOf(folder)).nodes].map(entryOf) };
  }

  space(): Space {
    const { clusterBytes } = this.store.heap.geometry;
    return { blockBytes: clusterBytes, freeBytes: this.store.map.free * clusterBytes, freeFiles: 0, bytesPerFile: 0 };
  }

  async createFolder({ folder, name }: Place): Promise<Entry> {
    return entryOf(await this.change(() => this.tree.create(nodeOf(folder), name, 'directory')));
  }

  createFile({ folder, name }: Place, attributes: Attributes): NewFile {
    let node: Node | undefined;
    const append = async (bytes: Buffer): Promise<void> => {
      await this.change(() => {
        node ??= this.tree.create(nodeOf(folder), name, 'file');
        if (bytes.length > 0) this.append(node, bytes);
      });
    };
    const finish = async (bytes: Buffer): Promise<Entry> => {
      await append(bytes);
      this.setTime(node!, attributes);
      return entryOf(node!);
    };
    return { append, finish, discard: () => node && this.remove(entryOf(node)) };
  }

  createLink(): never {
    throw systemError('EPERM');
  }

  createHardLink(): boolean {
    return false;
  }

  async setAttributes(entry: Entry, attributes: Attributes): Promise<void> {
    const node = nodeOf(entry);
    if (node.parent) this.setTime(node, attributes);
    if (entry.kind !== 'folder') return;
    // A folder gets its time once it is filled. Once it is stored, its files can leave memory.
    await this.store.commit(withoutFlushing);
    this.tree.listings.delete(node);
  }

  async move(entry: Entry, _from: Entry, { folder, name }: Place): Promise<Entry> {
    await this.change(() => this.tree.rename(nodeOf(entry), nodeOf(folder), name));
    return entryOf(nodeOf(entry));
  }

  async remove(entry: Entry): Promise<void> {
    await this.change(() => this.tree.remove(nodeOf(entry)));
    this.tree.discard(nodeOf(entry));
  }

  close(): Promise<void> {
    return this.store.close(withoutFlushing);
  }

  private change<Result>(attempt: () => Result): Promise<Result> | Result {
    return this.store.atOnceOrPatiently(attempt, withoutFlushing);
  }

  private setTime(node: Node, { modified }: Attributes): void {
    this.tree.change(node, { modified: this.tree.storedTime(Math.floor(modified)) });
  }

  private append(node: Node, bytes: Buffer): void {
    const transfer = this.contents.planWrite(node, node.size, bytes.length);
    let succeeded = false;
    try {
      const isTooLarge = node.size + bytes.length > this.store.dialect.maxFileBytes;
      if (transfer.length < bytes.length) throw systemError(isTooLarge ? 'EFBIG' : 'ENOSPC');
      this.store.heap.write(transfer.data, bytes);
      succeeded = true;
    } finally {
      transfer.finish(succeeded);
    }
  }
}
