import { readHead } from '../filesystem/probe';
import type { CipherName } from '../format/ciphers';
import { GROUP_BYTES, UNIT_BYTES } from '../format/layout';
import { blockDeviceOf, withDisk } from './disk';
import type { Host } from './host';

export const CONVERSION_MAGIC = 'COFFER IN-PLACE1';
/** From the backup header. */
export const RECORD_OFFSET = 4096;

/** Whether Coffer is converting the volume of these master keys, whatever its password is by now. */
export function isBeingConverted(
  host: Host,
  { cipher, masterKeys }: { cipher: CipherName; masterKeys: Uint8Array },
): Promise<boolean> {
  const area = { start: host.size - GROUP_BYTES + RECORD_OFFSET, size: UNIT_BYTES, readOnly: true };
  return withDisk(
    host,
    { cipher, masterKeys },
    area,
    (disk) => readHead(blockDeviceOf(disk)).toString('latin1', 0, CONVERSION_MAGIC.length) === CONVERSION_MAGIC,
  );
}
