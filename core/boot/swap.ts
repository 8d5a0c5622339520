// Swap has no header of its own. Its key follows from root's, so a hibernation image can be read at the next start.
import { createHmac } from 'node:crypto';
import { copySecret, withSecret } from '../base/secret';
import type { BlockDevice } from '../filesystem/block-device';
import { readBytes } from '../filesystem/bytes';
import { UNIT_BYTES } from '../format/layout';
import { blockDeviceOf, withDisk } from '../volume/disk';
import { fillWithNoise } from '../volume/fill';
import type { Host } from '../volume/host';
import type { Operation } from '../base/operation';
import type { SystemSwap } from './record';

const PAGE_BYTES = 4096;
const MAGIC = 'SWAPSPACE2';

/** Undefined where there is neither swap nor a hibernation image. */
export type SwapState = 'swap' | 'hibernated' | undefined;

function stateOf(page: Buffer): SwapState {
  const magic = page.toString('latin1', PAGE_BYTES - MAGIC.length);
  if (magic === MAGIC) return 'swap';
  return /^(S[12]SUSPEND|ULSUSPEND|LINHIB)/.test(magic) ? 'hibernated' : undefined;
}

/** Returns the first page of a swap area, as mkswap writes it. */
export function firstPage({ bytes, uuid, label }: Pick<SystemSwap, 'bytes' | 'uuid' | 'label'>): Buffer {
  const page = Buffer.alloc(PAGE_BYTES);
  page.writeUInt32LE(1, 1024);
  page.writeUInt32LE(Math.floor(bytes / PAGE_BYTES) - 1, 1028);
  page.write(uuid.replaceAll('-', ''), 1036, 16, 'hex');
  page.write(label, 1052, 15);
  page.write(MAGIC, PAGE_BYTES - MAGIC.length, 'latin1');
  return page;
}

/** Says what the partition holds when it is read as it is. */
export const plainSwapState = (host: Host): SwapState => stateOf(host.read(PAGE_BYTES, 0));

/** Whether the page at `offset` is the start of a swap file that holds a hibernation image. */
export const holdsImageAt = (device: BlockDevice, offset: number): boolean =>
  offset + PAGE_BYTES <= device.size && stateOf(readBytes(device, offset, PAGE_BYTES)) === 'hibernated';

/**
 * Returns each offset of a swap file, in bytes, that `settings` name: as `resume_offset=` or, in UTF-16, as systemd's
 * HibernateLocation does.
 */
export function resumeOffsetsIn(settings: string[]): number[] {
  const text = settings.join('\n').replaceAll('\0', '');
  const pages = [...text.matchAll(/(?:resume_offset="?|"offset" ?: ?)(\d+)/g)].map(([, digits]) => Number(digits));
  return [...new Set(pages)].filter(Boolean).map((page) => page * PAGE_BYTES);
}

/** Derives a swap partition's AES-XTS key from root's master keys. The caller wipes it. */
export const swapKey = (masterKeys: Uint8Array, { id }: SystemSwap): Promise<Buffer> =>
  withSecret(createHmac('sha512', masterKeys).update(`Coffer swap ${id}`).digest(), copySecret);

/** Says what the partition holds when it is decrypted with the key from `swapKey`. */
export const encryptedSwapState = (host: Host, masterKeys: Uint8Array): Promise<SwapState> =>
  withDisk(host, { cipher: 'AES', masterKeys }, { start: 0, size: host.size, readOnly: true }, (disk) =>
    stateOf(readBytes(blockDeviceOf(disk), 0, PAGE_BYTES)),
  );

/** The sector with the signature comes last, so the partition always shows one: the plain or the encrypted. */
async function writeFirstPage(host: Host, swap: SystemSwap, write: Host['write']): Promise<void> {
  const page = firstPage(swap);
  const last = PAGE_BYTES - UNIT_BYTES;
  write(page.subarray(0, last), 0);
  await host.flush();
  write(page.subarray(last), last);
  await host.flush();
}

/**
 * Overwrites the partition with random data, and makes it empty swap that is encrypted with the key from `swapKey`.
 * Throws the system's error.
 */
export async function encryptSwap(
  host: Host,
  swap: SystemSwap,
  masterKeys: Uint8Array,
  operation: Operation,
): Promise<void> {
  await fillWithNoise(host, { start: PAGE_BYTES, size: host.size - PAGE_BYTES }, operation);
  await withDisk(host, { cipher: 'AES', masterKeys }, { start: 0, size: host.size }, (disk) =>
    writeFirstPage(host, swap, (bytes, offset) => blockDeviceOf(disk).write(bytes, offset)),
  );
}

/**
 * Makes the partition empty, unencrypted swap with its recorded UUID and label. Only its first page is written. Throws
 * the system's error.
 */
export const makePlainSwap = (host: Host, swap: SystemSwap): Promise<void> =>
  writeFirstPage(host, swap, (bytes, offset) => host.write(bytes, offset));
