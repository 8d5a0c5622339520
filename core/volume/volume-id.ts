// A Volume ID is the SHA-256 of a volume's stored primary header. It finds a device whatever its path is.
import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { HEADER_BYTES } from '../format/layout';
import { listDevices } from '../os/devices';
import { peekAt, readIfPossible, type Host } from './host';

/** The SHA-256 of the stored primary header, in hex. A sector that cannot be read counts as zeros. */
export function volumeIdOf(host: Host): string {
  const stored = readIfPossible(host, HEADER_BYTES, 0) ?? Buffer.alloc(HEADER_BYTES);
  return createHash('sha256').update(stored).digest('hex');
}

/**
 * Returns the path of the device with this Volume ID, or undefined. Devices that this user may not read are opened
 * through the privileged helper. Throws 'elevation-refused' if the user declines that.
 */
export async function findVolumeId(id: string, operation: Operation = {}): Promise<string | undefined> {
  for (const { path } of listDevices()) {
    try {
      if ((await peekAt(path, operation, volumeIdOf)) === id.toLowerCase()) return path;
    } catch (error) {
      if (!(error instanceof CofferError) || hasCode(error, 'elevation-refused')) throw error;
    }
  }
  return undefined;
}

/**
 * Returns `path` as an absolute path, or for "ID:" and a Volume ID the path of that device. Throws
 * 'volume-id-not-found'.
 */
export async function resolveVolumePath(path: string, operation: Operation): Promise<string> {
  const id = /^ID:([0-9a-f]{64})$/i.exec(path)?.[1];
  if (!id) return resolve(path);
  const device = await findVolumeId(id, operation);
  if (!device) throw new CofferError('volume-id-not-found', { id });
  return device;
}
