// ext2, ext3 and ext4. Their superblock says how they were left, and e2fsck does the rest.
import { extState, markExtNotClosed } from '../../filesystem/ext/superblock';
import type { Inspector } from './inspector';

/** e2fsck's lower exit codes mean that all is well, or has been put right. */
const UNCORRECTED = 4;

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
    // With -p it makes only the changes that are safe with nobody to ask, and stops at any other.
    let { status } = await run('e2fsck', ['-p']);
    // A crash can leave it misreading an inode until it has corrected the group's counts, which the first run stores.
    if (status >= UNCORRECTED) status = (await run('e2fsck', ['-p'])).status;
    // On stopping it leaves a mark of errors, with which fuse2fs would not even let the files be read.
    if (status >= UNCORRECTED && extState(device) === 'damaged') markExtNotClosed(device);
  },

  markDirty(device) {
    if (extState(device) === 'clean') markExtNotClosed(device);
  },
};
