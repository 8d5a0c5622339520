// ext2, ext3 and ext4. Their superblock says how they were left, and e2fsck does the rest.
import { extState, markExtNotClosed } from '../../filesystem/ext/superblock';
import type { Inspector } from './inspector';

/** e2fsck's lower exit codes mean that all is well, or has been put right. */
const UNCORRECTED = 4;

/** Inspects and mends ext2, ext3 and ext4. */
export const extInspector: Inspector = {
  async inspect({ device, run }, depth) {
    const state = extState(device);
    if (state === 'damaged') return { condition: 'filesystem-damaged' };
    if (state !== 'clean') return { condition: 'filesystem-dirty', awaitsReplay: state === 'journal-pending' };
    if (depth === 'quick') return {};
    const { status } = await run('e2fsck', ['-f', '-n']);
    return status === 0 ? {} : { condition: 'filesystem-damaged' };
  },

  async mend({ device, run }) {
    // With -p, e2fsck makes only the changes that are safe without asking, and stops at any other.
    let { status } = await run('e2fsck', ['-p']);
    // After a crash, e2fsck can misread an inode until the group's counts are corrected, which its first run does.
    if (status >= UNCORRECTED) status = (await run('e2fsck', ['-p'])).status;
    // When e2fsck stops, it marks the filesystem as having errors, and fuse2fs would then refuse even to read the
    // files.
    if (status >= UNCORRECTED && extState(device) === 'damaged') markExtNotClosed(device);
  },

  markDirty(device) {
    if (extState(device) === 'clean') markExtNotClosed(device);
  },
};
