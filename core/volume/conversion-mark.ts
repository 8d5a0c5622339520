// Recognizing the record that Coffer keeps beside the backup header while it encrypts or decrypts a volume in place.
import { readHead } from '../filesystem/probe';
import type { CipherName } from '../format/ciphers';
import { GROUP_BYTES, UNIT_BYTES } from '../format/layout';
import { blockDeviceOf, withDisk } from './disk';
import type { Host } from './host';

/** The text that a record starts with. One digit for the record's version follows it. */
export const CONVERSION_MAGIC = 'COFFER IN-PLACE';
/** The record's offset from the backup header. */
export const RECORD_OFFSET = 4096;

/** Whether `bytes` start with the signature of an in-place conversion's record, of either version. */
export const isConversionRecord = (bytes: Buffer): boolean =>
  [1, 2].some((version) => bytes.toString('latin1', 0, 16) === CONVERSION_MAGIC + version);

/** Whether Coffer is converting the volume of these master keys, whatever its password is by now. */
export function isBeingConverted(
  host: Host,
  { cipher, masterKeys }: { cipher: CipherName; masterKeys: Uint8Array },
): Promise<boolean> {
  const area = { start: host.size - GROUP_BYTES + RECORD_OFFSET, size: UNIT_BYTES, readOnly: true };
  return withDisk(host, { cipher, masterKeys }, area, (disk) => isConversionRecord(readHead(blockDeviceOf(disk))));
}
