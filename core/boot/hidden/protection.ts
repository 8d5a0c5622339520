// While a hidden system runs, every other block device is read-only.
import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { deviceGeometry } from '../../../native/addon/system';
import { CofferError } from '../../base/errors';
import { UNIT_BYTES } from '../../format/layout';
import { requireProgram, runProgram, tryProgram } from '../../os/programs';
import type { Host } from '../../volume/host';
import { waitForPartition, partitionPath, readDevice, readPartition } from '../partitions';
import type { SystemPartition } from '../record';

/** Rules in /run stay in force after the initramfs has ended. */
const RULES_FOLDER = '/run/udev/rules.d';
const WRITABLE_MAPPING = 'coffer-opening';

/** What is left writable lies in memory, in the hidden system's files, or on a device that is read-only itself. */
const rules = (blockdev: string): string => `SUBSYSTEM!="block", GOTO="coffer_end"
ACTION=="remove", GOTO="coffer_end"
KERNEL=="loop*|nbd*|ram*|zram*", GOTO="coffer_end"
ATTR{dm/name}=="coffer*", GOTO="coffer_end"
PROGRAM=="${blockdev} --setro $devnode"
LABEL="coffer_end"
`;

/**
 * Has udev mark every disk and partition read-only, including those that appear later. That covers `outer` too, since
 * the device mapper can still write to it. Throws 'program-failed' if `outer` has not become read-only.
 */
export async function protectDevices(outer: SystemPartition): Promise<void> {
  mkdirSync(RULES_FOLDER, { recursive: true });
  writeFileSync(`${RULES_FOLDER}/00-coffer.rules`, rules(requireProgram('blockdev')));
  await runProgram('udevadm', ['control', '--reload']);
  await waitForPartition(outer);
  await runProgram('udevadm', ['trigger', '--action=change', '--subsystem-match=block']);
  await runProgram('udevadm', ['settle']);
  if (!(await readPartition(outer, (host) => deviceGeometry(host.fd).readOnly))) {
    throw new CofferError('program-failed', { program: 'blockdev', output: partitionPath(outer) });
  }
}

/**
 * Lets `use` write to one partition through a temporary mapping, while its device stays read-only for everyone else.
 * Throws 'program-failed' if dmsetup fails.
 */
export async function withWritablePartition<Result>(
  partition: { id: string },
  use: (host: Host) => Promise<Result>,
): Promise<Result> {
  const sectors = (await readPartition(partition, (host) => host.size)) / UNIT_BYTES;
  // A killed process may have left this mapping behind.
  await tryProgram('dmsetup', ['remove', WRITABLE_MAPPING]);
  const table = `0 ${sectors} linear ${realpathSync(partitionPath(partition))} 0`;
  await runProgram('dmsetup', ['create', WRITABLE_MAPPING, '--table', table]);
  try {
    return await readDevice(`/dev/mapper/${WRITABLE_MAPPING}`, use, 'r+');
  } finally {
    await runProgram('dmsetup', ['remove', '--retry', WRITABLE_MAPPING]);
    // What was read from the partition itself is now out of date.
    await runProgram('blockdev', ['--flushbufs', partitionPath(partition)]);
  }
}
