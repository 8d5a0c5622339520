import { resolve } from 'node:path';
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { listDevices } from '../os/devices';
import { withHost } from './host';
import { volumeIdOf } from './open';

/** The device whose header has this SHA-256. Devices that this user may not read need the helper. */
export async function findVolumeId(id: string, operation: Operation = {}): Promise<string | undefined> {
  for (const { path } of listDevices()) {
    try {
      if ((await withHost(path, { mode: 'peek' }, operation, volumeIdOf)) === id.toLowerCase()) return path;
    } catch (error) {
      if (!(error instanceof CofferError) || hasCode(error, 'elevation-refused')) throw error;
    }
  }
  return undefined;
}

/** Absolute, with ID:… looked up. */
export async function resolveVolumePath(path: string, operation: Operation): Promise<string> {
  const id = /^ID:([0-9a-f]{64})$/i.exec(path)?.[1];
  if (!id) return resolve(path);
  const device = await findVolumeId(id, operation);
  if (!device) throw new CofferError('volume-id-not-found', { id });
  return device;
}
