// Opening a partition with dm-crypt, one table for each cipher.
import { realpathSync } from 'node:fs';
import { holdKeys, addLogonKey, removeLogonKey } from '../../native/addon/keyring';
import { release } from '../../native/addon/load';
import { CIPHERS } from '../format/ciphers';
import { UNIT_BYTES } from '../format/layout';
import { runProgram } from '../os/programs';
import { partitionPath } from './partitions';
import type { SystemPartition } from './record';
import type { Mapping } from './boot-environment';

const layerName = ({ name }: SystemPartition, layer: number): string => (layer === 0 ? name : `${name}-${layer}`);

/**
 * Opens an area of the partition with dm-crypt, as /dev/mapper/ and the partition's name. A cascade gets one device for
 * each of its ciphers. The keys reach the kernel through its keyring. Throws 'program-failed' if dmsetup fails.
 */
export async function mapPartition(
  partition: SystemPartition,
  { cipher, masterKeys, area, allowsTrim }: Mapping,
  readOnly = false,
): Promise<void> {
  const options = allowsTrim ? ' 1 allow_discards' : '';
  const keys = holdKeys(masterKeys);
  let below = `${realpathSync(partitionPath(partition))} ${area.start / UNIT_BYTES}`;
  try {
    for (const [layer, primitive] of [...CIPHERS[cipher].entries()].reverse()) {
      const name = layerName(partition, layer);
      const serial = addLogonKey(keys, layer, `coffer:${name}`, true);
      const input = `0 ${area.size / UNIT_BYTES} crypt ${primitive}-xts-plain64 :64:logon:coffer:${name} ${area.start / UNIT_BYTES} ${below}${options}\n`;
      const args = [
        'create',
        name,
        `--uuid=COFFER-SYSTEM-${partition.id}-${layer}`,
        ...(readOnly ? ['--readonly'] : []),
      ];
      await runProgram('dmsetup', args, { input }).finally(() => removeLogonKey(serial));
      below = `/dev/mapper/${name} 0`;
    }
  } finally {
    release(keys);
  }
}

/**
 * Maps the partition as `mapPartition` does while `use` runs, and then removes the mapping. Throws 'program-failed' if
 * dmsetup fails.
 */
export async function withMapping<Result>(
  partition: SystemPartition,
  mapping: Mapping,
  use: (device: string) => Promise<Result> | Result,
  readOnly = false,
): Promise<Result> {
  await mapPartition(partition, mapping, readOnly);
  try {
    return await use(`/dev/mapper/${partition.name}`);
  } finally {
    for (const layer of CIPHERS[mapping.cipher].keys()) {
      await runProgram('dmsetup', ['remove', '--retry', layerName(partition, layer)]);
    }
  }
}
