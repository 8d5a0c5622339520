// Resizing ext2, ext3 and ext4 with resize2fs.
import { CofferError } from '../../base/errors';
import { KIB } from '../../filesystem/bytes';
import { ExtLayout } from '../../filesystem/ext/layout';
import { leastExtSize } from '../../filesystem/ext/least-size';
import { reportingDamage } from '../../filesystem/open';
import { requireProgram, runProgram, tryProgram } from '../../os/programs';
import { withDeviceFile } from '../../volume/device-file';
import type { Resizer } from './resizer';

export { leastExtSize };

const NO_ROOM = /No space left|Could not allocate|Not enough space|too small|smaller than minimum/i;
/** The lines that e2fsck prints about a filesystem whose only fault is its counts of free blocks. */
const ONLY_COUNTS_WRONG = /^(Pass \d|Free blocks count wrong|Fix\? no$|$)|still has errors \*+$|\d+\/\d+ blocks$/;
const SHOWN_CHARACTERS = 2000;

/**
 * Resizes the clean filesystem in `file` to `size`, or to fill the file. A failure can ruin it, so the file must be an
 * overlay or have a second copy. Throws 'shrink-no-room' if the files do not fit, and otherwise 'program-failed'.
 */
export async function resizeExtFile(file: string, size?: number, signal?: AbortSignal): Promise<void> {
  const sizes = size === undefined ? [] : [`${Math.floor(size / KIB)}K`];
  // Without -f, resize2fs refuses any size below its own estimate of the minimum, which is often far too high.
  const { status, output } = await tryProgram('resize2fs', ['-f', file, ...sizes], { signal });
  if (status === 0) return;
  if (size !== undefined && NO_ROOM.test(output)) throw new CofferError('shrink-no-room');
  throw new CofferError('program-failed', { program: 'resize2fs', output: output.slice(-SHOWN_CHARACTERS) });
}

/** Checks the filesystem in `file` in full, and writes nothing. Throws 'resize-check-failed' unless it is sound. */
export async function checkExtFile(file: string, signal?: AbortSignal): Promise<void> {
  const { status, output } = await tryProgram('e2fsck', ['-f', '-n', file], { signal });
  if (status !== 0) throw new CofferError('resize-check-failed', { output: output.slice(-SHOWN_CHARACTERS) });
}

/**
 * Whether to switch flex_bg off for a growth. With flex_bg, resize2fs puts the tables of new groups beside those of old
 * ones, in the old free space. Without it, each new group holds its own. The feature has to stay on if old tables may
 * have to make way for descriptors.
 */
function shouldSuspendFlexibleGroups(layout: ExtLayout, size: number): boolean {
  const blockCount = Math.floor(size / layout.blockBytes);
  return layout.hasFlexibleGroups && blockCount > layout.blockCount && layout.hasDescriptorRoomFor(blockCount);
}

/**
 * Changes a feature in every superblock. debugfs succeeds even if it could not, but e2fsck then finds the result wrong.
 */
async function setFeature(file: string, feature: string, signal?: AbortSignal): Promise<void> {
  await runProgram('debugfs', ['-w', '-f', '-', file], { input: `feature ${feature}\nclose -a\n`, signal });
}

/**
 * With bigalloc, resize2fs miscounts the free blocks. They are corrected only if nothing else is wrong, since a repair
 * could otherwise hide the loss of a file from the check that follows.
 */
async function correctFreeCounts(file: string, signal?: AbortSignal): Promise<void> {
  const { status, stdout } = await tryProgram('e2fsck', ['-f', '-n', file], { signal });
  if (status === 0 || !stdout.split('\n').every((line) => ONLY_COUNTS_WRONG.test(line))) return;
  // The exit status is ignored, since it is not zero after a repair. The check that follows judges the result.
  await tryProgram('e2fsck', ['-f', '-p', file], { signal });
}

/** Resizes ext2, ext3 and ext4 with resize2fs, and checks the result with e2fsck. */
export const extResizer: Resizer = {
  requirePrograms() {
    requireProgram('resize2fs');
    requireProgram('e2fsck');
  },

  leastSize: async (device) => leastExtSize(device),

  async resize(device, { size, sparedEnd }, operation) {
    const { signal } = operation;
    const layout = reportingDamage(() => new ExtLayout(device));
    const suspendsFlexibleGroups = sparedEnd !== undefined && shouldSuspendFlexibleGroups(layout, size);
    await withDeviceFile(device, operation, async (file) => {
      if (suspendsFlexibleGroups) await setFeature(file, '-flex_bg', signal);
      await resizeExtFile(file, size, signal);
      if (suspendsFlexibleGroups) await setFeature(file, 'flex_bg', signal);
      if (layout.blocksPerCluster > 1) await correctFreeCounts(file, signal);
    });
  },

  check: (device, operation) => withDeviceFile(device, operation, (file) => checkExtFile(file, operation.signal)),
};
