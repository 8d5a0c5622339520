// File data. The driver only says where the bytes go, and its caller moves them.
import type { Extent } from '../../format/layout';
import { ARCHIVE, type Node } from './node';
import { refusal } from './refusal';
import type { Store } from './store';
import type { Tree } from './tree';

const SECTOR_BYTES = 512;

/** A planned write or change of size. A file may have only one under way, and the caller ends it with `finish`. */
export interface Transfer {
  /** The extents that the caller must fill with zeros before it writes `data`. */
  zeros: Extent[];
  data: Extent[];
  /** How many bytes `data` takes: fewer than were offered when the disk fills up. */
  length: number;
  /** How many bytes follow `data` in its last sector and hold nothing. Writing zeros there saves reading the sector. */
  slack: number;
  finish(succeeded: boolean): void;
}

/**
 * Plans reads, writes and changes of size in a file, as extents of the device. The caller moves the data. Methods throw
 * `Refused` (EROFS, EAGAIN, EFBIG or ENOSPC), `Damage` or the device's error.
 */
export class Contents {
  constructor(
    private readonly store: Store,
    private readonly tree: Tree,
  ) {}

  /** Returns where the bytes lie, and how many the read yields. Bytes beyond the returned extents read as zeros. */
  planRead(node: Node, offset: number, wanted: number): { data: Extent[]; length: number } {
    const length = Math.max(Math.min(wanted, node.size - offset), 0);
    const stored = Math.min(length, node.validSize - offset);
    return { data: this.store.checked(() => this.store.heap.extentsOf(node, offset, stored)), length };
  }

  planWrite(node: Node, offset: number, wanted: number): Transfer {
    const { heap, dialect, changes } = this.store;
    this.store.requireWritable();
    if (offset >= dialect.maxFileBytes) throw refusal('EFBIG');
    const clusters = this.store.checked(() => heap.chainOf(node)).length + this.store.map.free;
    const room = clusters * heap.geometry.clusterBytes - offset;
    if (room <= 0 || (room < wanted && changes.reclaimable > 0)) throw refusal('ENOSPC');
    const length = Math.min(wanted, room, dialect.maxFileBytes - offset);
    return this.plan(node, offset, length, Math.max(node.size, offset + length));
  }

  planResize(node: Node, size: number): Transfer {
    const { heap, dialect, changes } = this.store;
    this.store.requireWritable();
    if (size > dialect.maxFileBytes) throw refusal('EFBIG');
    const chain = this.store.checked(() => heap.chainOf(node));
    if (size < node.size) [node.size, node.validSize] = [size, Math.min(node.validSize, size)];
    // A file that is emptied and written again gets new clusters, so an interruption leaves the old contents.
    if (size === 0) changes.free(chain.cut(0));
    // exFAT could leave the new end unwritten, but exfat-fuse and Linux before 6.8 would show what lies there.
    return this.plan(node, size > node.size ? size : node.validSize, 0, size);
  }

  private plan(node: Node, offset: number, length: number, size: number): Transfer {
    const { heap, changes } = this.store;
    this.store.allocate(node, size);
    node.writing = true;
    changes.touch(node);
    return {
      zeros: heap.extentsOf(node, node.validSize, offset - node.validSize),
      data: heap.extentsOf(node, offset, length),
      length,
      slack: offset + length >= node.validSize ? -(offset + length) & (SECTOR_BYTES - 1) : 0,
      finish: (succeeded) => {
        node.writing = false;
        changes.touch(node);
        if (!succeeded) return;
        node.size = size;
        node.validSize = Math.max(node.validSize, offset + length);
        node.modified = this.tree.storedTime();
        node.attributes |= ARCHIVE;
      },
    };
  }
}
