// The order to clone the system waits inside the hidden volume, so that nothing outside it has to know.
import * as z from 'zod/mini';
import type { BlockDevice } from '../../filesystem/block-device';
import { readBytes } from '../../filesystem/bytes';
import { dataAreaOf } from '../../format/header';
import { UNIT_BYTES } from '../../format/layout';
import { blockDeviceOf, withDisk } from '../../volume/disk';
import type { Host } from '../../volume/host';
import type { OpenedHeader } from '../../volume/unlock';
import { validateVersion1 } from '../validation';
import { DECOY_KINDS, type DecoyKind } from './state';

/** The first sector, which ext4 leaves unused. */
export const REQUEST_BYTES = UNIT_BYTES;
const MAGIC = 'Coffer clone\n';

export interface CloneRequest {
  version: 1;
  decoy: DecoyKind;
  rootUuid: string;
}

/** Gives `use` the decrypted data area of the hidden volume whose header is `opened`, without mounting anything. */
export const withHiddenDevice = <Result>(
  host: Host,
  opened: OpenedHeader,
  readOnly: boolean,
  use: (device: BlockDevice) => Promise<Result> | Result,
): Promise<Result> =>
  withDisk(host, opened, { ...dataAreaOf(opened.header, host.size), readOnly }, (disk) => use(blockDeviceOf(disk)));

/**
 * Returns the request in the hidden volume's first sector, or undefined if there is none, as after the clone is
 * finished. Throws 'newer-format', or an Error if it is malformed.
 */
export function readRequest(device: BlockDevice): CloneRequest | undefined {
  const text = readBytes(device, 0, REQUEST_BYTES).toString();
  if (!text.startsWith(MAGIC)) return undefined;
  const schema = z.object({ version: z.literal(1), decoy: z.enum(DECOY_KINDS), rootUuid: z.string() });
  return validateVersion1(schema, JSON.parse(text.slice(MAGIC.length)), 'The request to clone');
}

/** Writes the request into the hidden volume's first sector, and flushes it. Throws the system's error. */
export function writeRequest(device: BlockDevice, request: CloneRequest): void {
  device.write(Buffer.from((MAGIC + JSON.stringify(request)).padEnd(REQUEST_BYTES)), 0);
  device.flush();
}
