// The real machine, as the initramfs has it.
import { existsSync, mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { holdKeys, lendKey, withdrawKey } from '../../native/addon/keyring';
import { release } from '../../native/addon/load';
import { CofferError } from '../base/errors';
import { waitUntil } from '../base/wait';
import { readBytes } from '../filesystem/bytes';
import { CIPHERS } from '../format/ciphers';
import { UNIT_BYTES } from '../format/layout';
import { runProgram, tryProgram } from '../os/programs';
import { blockDeviceOf, withDisk } from '../volume/disk';
import { handOver } from './handover';
import { changePartition, partitionPath, readPartition } from './partitions';
import { HEADERS_FILE, RESCUE_HEADERS, RUN_FOLDER, type SystemPartition, type SystemRecord } from './record';
import type { EarlyMachine, Mapping } from './surroundings';
import { isOnBattery } from './survey';

const PATIENCE_MILLISECONDS = 30_000;
/** e2fsck found nothing, or mended what it found. */
const SOUND = [0, 1];

const layerName = ({ name }: SystemPartition, layer: number): string => (layer === 0 ? name : `${name}-${layer}`);
const appears = (partition: { id: string }): Promise<boolean> =>
  waitUntil(() => existsSync(partitionPath(partition)), PATIENCE_MILLISECONDS);

async function shrink(partition: SystemPartition, bytes: number): Promise<void> {
  const path = realpathSync(partitionPath(partition));
  const { status, output } = await tryProgram('e2fsck', ['-f', '-p', path]);
  if (!SOUND.includes(status)) throw new CofferError('program-failed', { program: 'e2fsck', output });
  await runProgram('resize2fs', [path, `${bytes / 1024}K`]);
  await tryProgram('udevadm', ['settle']);
}

async function map(partition: SystemPartition, { cipher, masterKeys, area }: Mapping, readOnly = false): Promise<void> {
  const keys = holdKeys(masterKeys);
  let below = `${realpathSync(partitionPath(partition))} ${area.start / UNIT_BYTES}`;
  try {
    for (const [layer, primitive] of [...CIPHERS[cipher].entries()].reverse()) {
      const name = layerName(partition, layer);
      const serial = lendKey(keys, layer, `coffer:${name}`, true);
      const input = `0 ${area.size / UNIT_BYTES} crypt ${primitive}-xts-plain64 :64:logon:coffer:${name} ${area.start / UNIT_BYTES} ${below}\n`;
      const args = [
        'create',
        name,
        `--uuid=COFFER-SYSTEM-${partition.id}-${layer}`,
        ...(readOnly ? ['--readonly'] : []),
      ];
      await runProgram('dmsetup', args, { input }).finally(() => withdrawKey(serial));
      below = `/dev/mapper/${name} 0`;
    }
  } finally {
    release(keys);
  }
}

async function rehearse(partition: SystemPartition, mapping: Mapping): Promise<void> {
  const { cipher, area } = mapping;
  const ours = await readPartition(partition, (host) =>
    withDisk(host, mapping, { ...area, readOnly: true }, (disk) => readBytes(blockDeviceOf(disk), 0, area.size)),
  );
  await map(partition, mapping, true);
  const theirs = readFileSync(`/dev/mapper/${partition.name}`);
  for (const layer of CIPHERS[cipher].keys())
    await runProgram('dmsetup', ['remove', '--retry', layerName(partition, layer)]);
  if (!ours.equals(theirs)) throw new CofferError('system-unsupported', { what: `dm-crypt + ${cipher}` });
}

async function savedHeaders({ boot }: SystemRecord): Promise<Buffer | undefined> {
  if (existsSync(RESCUE_HEADERS)) return readFileSync(RESCUE_HEADERS);
  const folder = join(RUN_FOLDER, 'boot');
  mkdirSync(folder, { recursive: true });
  await appears(boot);
  await runProgram('mount', ['-t', 'ext4', '-o', 'ro', partitionPath(boot), folder]);
  try {
    const headers = existsSync(join(folder, HEADERS_FILE)) ? readFileSync(join(folder, HEADERS_FILE)) : undefined;
    return headers?.some(Boolean) ? headers : undefined;
  } finally {
    await runProgram('umount', [folder]);
  }
}

export const earlyMachine = (record: SystemRecord): EarlyMachine => ({
  has: appears,
  savedHeaders: () => savedHeaders(record),
  ...{ read: readPartition, change: changePartition, shrink, map, rehearse, isOnBattery, handOver },
});
