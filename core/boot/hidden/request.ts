// The order to clone the system waits inside the hidden volume, so that nothing outside it has to know.
import { CofferError } from '../../base/errors';
import type { BlockDevice } from '../../filesystem/block-device';
import { readBytes } from '../../filesystem/bytes';
import { dataAreaOf } from '../../format/header';
import { UNIT_BYTES } from '../../format/layout';
import { blockDeviceOf, withDisk } from '../../volume/disk';
import type { Host } from '../../volume/host';
import type { OpenedHeader } from '../../volume/unlock';
import type { DecoyKind } from './state';

/** The first sector, which ext4 leaves unused. */
export const REQUEST_BYTES = UNIT_BYTES;
const MAGIC = 'Coffer clone\n';

export interface CloneRequest {
  version: 1;
  decoy: DecoyKind;
  rootUuid: string;
}

export const withHiddenDevice = <Result>(
  host: Host,
  opened: OpenedHeader,
  readOnly: boolean,
  use: (device: BlockDevice) => Promise<Result> | Result,
): Promise<Result> =>
  withDisk(host, opened, { ...dataAreaOf(opened.header, host.size), readOnly }, (disk) => use(blockDeviceOf(disk)));

export function readRequest(device: BlockDevice): CloneRequest | undefined {
  const text = readBytes(device, 0, REQUEST_BYTES).toString();
  if (!text.startsWith(MAGIC)) return undefined;
  const request = JSON.parse(text.slice(MAGIC.length)) as CloneRequest;
  if (request.version !== 1) throw new CofferError('newer-format');
  return request;
}

export function writeRequest(device: BlockDevice, request: CloneRequest): void {
  device.write(Buffer.from((MAGIC + JSON.stringify(request)).padEnd(REQUEST_BYTES)), 0);
  device.flush();
}
