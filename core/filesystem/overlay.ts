import type { BlockDevice } from './block-device';
import { readBytes } from './bytes';

const PAGE_BYTES = 512;

/** A writable view of `device` that keeps its writes in memory, to learn what a change would do before making it. */
export class Overlay implements BlockDevice {
  readonly size: number;
  readonly sectorSize: number;
  readonly readOnly = false;
  /** By offset. */
  private readonly pages = new Map<number, Buffer>();

  constructor(private readonly device: BlockDevice) {
    this.size = device.size;
    this.sectorSize = device.sectorSize;
  }

  get isChanged(): boolean {
    return this.pages.size > 0;
  }

  read(into: Uint8Array, offset: number): void {
    this.device.read(into, offset);
    if (!this.isChanged) return;
    for (let start = offset - (offset % PAGE_BYTES); start < offset + into.length; start += PAGE_BYTES) {
      this.pages.get(start)?.copy(into, Math.max(start - offset, 0), Math.max(offset - start, 0));
    }
  }

  write(from: Uint8Array, offset: number): void {
    for (let start = offset - (offset % PAGE_BYTES); start < offset + from.length; start += PAGE_BYTES) {
      const page = this.pages.get(start) ?? readBytes(this.device, start, PAGE_BYTES);
      page.set(from.subarray(Math.max(start - offset, 0), start + PAGE_BYTES - offset), Math.max(offset - start, 0));
      this.pages.set(start, page);
    }
  }

  flush(): void {
    // Nothing here is meant to last.
  }
}
