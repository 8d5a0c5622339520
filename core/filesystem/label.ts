// The name that a filesystem gives itself.
import { CofferError } from '../base/errors';
import type { BlockDevice } from './block-device';
import { Store } from './driver/store';
import { LABEL } from './exfat/entry-types';
import { identityOffset, parseFatBoot } from './fat/boot';
import { ENTRY_BYTES } from './geometry';
import { FILESYSTEMS, LABEL_LIMITS, type FilesystemName } from './kinds';
import { BTRFS_SUPERBLOCK, EXT_SUPERBLOCK, identifyFilesystem, readHead } from './probe';

/** Throws 'label-invalid' if `label` is too long for this filesystem or has a character that is not allowed. */
export function checkLabel(filesystem: FilesystemName, label: string): void {
  const limit = LABEL_LIMITS[filesystem];
  const length = filesystem === 'exfat' || filesystem === 'ntfs' ? label.length : Buffer.byteLength(label);
  const forbidden = filesystem === 'fat' ? /[^ -~]|["*+,./:;<=>?[\\\]|]|^ / : /\p{Cc}|["*/:<>?\\|]/u;
  if (length > limit || forbidden.test(label)) {
    throw new CofferError('label-invalid', { filesystem: FILESYSTEMS[filesystem], limit });
  }
}

function exfatLabel(device: BlockDevice): string {
  const { heap, root } = new Store(device, { readOnly: true });
  const bytes = heap.read(heap.extentsOf(root, 0, heap.geometry.clusterBytes));
  for (let at = 0; at < bytes.length; at += ENTRY_BYTES) {
    if (bytes[at] === LABEL) return bytes.toString('utf16le', at + 2, at + 2 + 2 * Math.min(bytes[at + 1], 15));
  }
  return '';
}

/**
 * Returns the filesystem's label, or '' if it has none or Coffer cannot read it, as on NTFS. Throws the device's error
 * if the start of the device cannot be read.
 */
export function readLabel(device: BlockDevice): string {
  const head = readHead(device);
  const text = (at: number, length: number): string =>
    head
      .toString('utf8', at, at + length)
      .split('\0')[0]
      .trim();
  const type = identifyFilesystem(head);
  if (type?.startsWith('ext')) return text(EXT_SUPERBLOCK + 120, 16);
  if (type === 'btrfs') return text(BTRFS_SUPERBLOCK + 0x12b, 256);
  if (type === 'xfs') return text(108, 12);
  const fat = type === 'vfat' && parseFatBoot(head);
  if (fat) return text(identityOffset(fat) + 7, 11).replace(/^NO NAME$/, '');
  try {
    return type === 'exfat' ? exfatLabel(device) : '';
  } catch {
    return '';
  }
}
