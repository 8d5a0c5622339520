// What each state of a host, header or filesystem means for each operation. docs/architecture.md prints this table. The
// host is the file or device that holds the volume, and a spare header is an embedded backup header.
import type { FilesystemCondition, InspectionDepth } from '../health/condition';

/** What can be wrong with the file or device that holds a volume. */
export type HostCondition =
  /** Coffer has it mounted. */
  | 'mounted'
  /** A device that is mounted, swapped on or part of another device. */
  | 'device-in-use'
  /** A whole disk on which the kernel sees partitions. */
  | 'device-partitioned'
  | 'write-protected'
  /** Another program holds its lock, such as another user's Coffer. */
  | 'locked'
  /** Another program has it open for writing. VeraCrypt takes no lock. */
  | 'open-for-writing'
  /** Another program has it open at all. */
  | 'open-elsewhere'
  /** A sparse container whose disk is nearly full. */
  | 'low-on-space'
  /** A sparse container whose holes are larger than its disk's free space. */
  | 'holes-exceed-space';

/** What can be wrong with a header that has opened. */
export type HeaderCondition =
  /** Encryption, decryption or re-encryption has begun and not ended. */
  | 'conversion-interrupted'
  /** The volume is whole, but a conversion is on record: it was stopped in its first or its last step. */
  | 'conversion-recorded'
  /** A resize was interrupted, and has left the host larger than the volume. */
  | 'excess-tail'
  /**
   * The spare header opened, but the volume starts further into the host, as when a disk is given for its partition.
   */
  | 'header-misplaced'
  /** The host ends before the volume's data does. */
  | 'data-missing'
  /** All the data is there, but the spare headers behind it are cut short or absent. */
  | 'spare-missing'
  /** Only the spare header opened. */
  | 'primary-damaged';

export type Condition = HostCondition | HeaderCondition | FilesystemCondition;

export type Verdict =
  | 'go'
  /** Go on, and tell the user. */
  | 'tell'
  /** Put it right first. */
  | 'mend'
  /** Go on without writing, and tell the user why. */
  | 'read-only'
  /** Refuse, unless the user has forced it. */
  | 'ask'
  | 'refuse';

export interface Rules extends Record<Condition, Verdict> {
  /** 'peek' reads without a lock, so it works on a mounted volume too. */
  access: 'peek' | 'read' | 'write';
  /**
   * How closely the gate looks at the filesystem. For a mount, the server does that on the partition that it serves.
   */
  inspection?: InspectionDepth;
}

const FILESYSTEM_UNTOUCHED = {
  inspection: undefined,
  'filesystem-dirty': 'go',
  'filesystem-damaged': 'go',
  'filesystem-hibernated': 'go',
} as const;

// For operations that copy the filesystem byte for byte. A damaged one is left as it is, which recovery tools need.
const FILESYSTEM_COPIED = { 'filesystem-dirty': 'go', 'filesystem-damaged': 'go' } as const;

const READ_HEADER: Rules = {
  access: 'peek',
  mounted: 'go',
  'device-in-use': 'go',
  'device-partitioned': 'go',
  'write-protected': 'go',
  locked: 'go',
  'open-for-writing': 'go',
  'open-elsewhere': 'go',
  'low-on-space': 'go',
  'holes-exceed-space': 'go',
  'conversion-interrupted': 'go',
  'conversion-recorded': 'go',
  'journal-pending': 'go',
  'excess-tail': 'go',
  'header-misplaced': 'tell',
  'data-missing': 'go',
  'spare-missing': 'go',
  'primary-damaged': 'tell',
  ...FILESYSTEM_UNTOUCHED,
};

const READ_DATA: Rules = {
  ...READ_HEADER,
  access: 'read',
  mounted: 'refuse',
  locked: 'ask',
  'conversion-interrupted': 'refuse',
  'data-missing': 'tell',
  'spare-missing': 'tell',
  'journal-pending': 'refuse',
};

// Files that change under the reader could come out torn. A pending journal is finished in memory.
const READ_FILES: Rules = { ...READ_DATA, locked: 'refuse', 'open-for-writing': 'refuse', 'journal-pending': 'go' };

const MOUNT: Rules = {
  ...READ_DATA,
  access: 'write',
  'write-protected': 'read-only',
  'open-for-writing': 'ask',
  'header-misplaced': 'refuse',
  'data-missing': 'refuse',
  'journal-pending': 'mend',
  'excess-tail': 'mend',
  'filesystem-dirty': 'mend',
  'filesystem-damaged': 'read-only',
  'filesystem-hibernated': 'read-only',
};

// A program that only has the volume mounted never writes to its headers. One that holds the lock may be rewriting
// them.
const REWRITE_HEADER: Rules = {
  ...READ_HEADER,
  access: 'write',
  mounted: 'refuse',
  'write-protected': 'refuse',
  locked: 'refuse',
  'conversion-interrupted': 'refuse',
  'conversion-recorded': 'refuse',
  'journal-pending': 'mend',
  'excess-tail': 'mend',
  'header-misplaced': 'refuse',
  'data-missing': 'refuse',
  'primary-damaged': 'go',
};

const REWRITE_DATA: Rules = {
  access: 'write',
  inspection: 'quick',
  mounted: 'refuse',
  'device-in-use': 'refuse',
  'device-partitioned': 'refuse',
  'write-protected': 'refuse',
  locked: 'refuse',
  'open-for-writing': 'refuse',
  'open-elsewhere': 'refuse',
  'low-on-space': 'refuse',
  'holes-exceed-space': 'go',
  'conversion-interrupted': 'refuse',
  'conversion-recorded': 'refuse',
  'header-misplaced': 'refuse',
  'data-missing': 'refuse',
  'spare-missing': 'mend',
  'primary-damaged': 'mend',
  'journal-pending': 'mend',
  'excess-tail': 'mend',
  'filesystem-dirty': 'mend',
  'filesystem-damaged': 'refuse',
  'filesystem-hibernated': 'refuse',
};

const REPLACE_CONTENTS: Rules = { ...REWRITE_DATA, ...FILESYSTEM_UNTOUCHED, 'low-on-space': 'go' };

/** Every operation on a volume has a row here. The gate takes no other name, so one without a row does not compile. */
export const RULES = {
  examine: READ_HEADER,
  'back-up-headers': { ...READ_HEADER, 'conversion-interrupted': 'refuse', 'journal-pending': 'refuse' },
  // Recovery tools must be able to get at a volume whose journal cannot be finished.
  'mount-read-only': { ...READ_DATA, 'journal-pending': 'ask' },
  // The free space of a filesystem that was not closed may hold files.
  'measure-free-space': {
    ...READ_DATA,
    inspection: 'quick',
    locked: 'refuse',
    'open-for-writing': 'refuse',
    'header-misplaced': 'refuse',
    'data-missing': 'refuse',
    'filesystem-dirty': 'refuse',
    'filesystem-damaged': 'refuse',
    'filesystem-hibernated': 'refuse',
  },
  mount: MOUNT,
  'read-files': READ_FILES,
  'back-up': READ_FILES,
  // The check reports these itself.
  check: { ...READ_FILES, 'data-missing': 'go', 'spare-missing': 'go', 'primary-damaged': 'go' },
  // The library looks at the filesystem before its first write, so that a damaged one can still be read.
  'write-files': {
    ...MOUNT,
    locked: 'refuse',
    'open-for-writing': 'refuse',
    'filesystem-damaged': 'refuse',
    'filesystem-hibernated': 'refuse',
  },
  'update-backup': REWRITE_DATA,
  'create-recovery-key': { ...READ_HEADER, 'conversion-interrupted': 'refuse' },
  // With a cut copy, a new header is the only way to what is left.
  recover: { ...REWRITE_HEADER, 'data-missing': 'tell', 'spare-missing': 'tell' },
  'change-credentials': REWRITE_HEADER,
  // Only for a volume that is mounted. Its server holds the lock and owns the data, and never touches a header.
  'change-mounted-credentials': {
    ...REWRITE_HEADER,
    mounted: 'go',
    locked: 'go',
    'journal-pending': 'refuse',
    'excess-tail': 'go',
  },
  'restore-header': REWRITE_HEADER,
  'create-hidden': REWRITE_DATA,
  expand: { ...REWRITE_DATA, inspection: 'full' },
  'expand-keeping-filesystem': { ...REWRITE_DATA, ...FILESYSTEM_COPIED },
  // The holes of a plain image are zeros that its filesystem may rely on, so they are encrypted like the rest.
  encrypt: { ...REWRITE_DATA, ...FILESYSTEM_COPIED, 'holes-exceed-space': 'refuse' },
  'shrink-and-encrypt': { ...REWRITE_DATA, inspection: 'full', 'holes-exceed-space': 'refuse' },
  shrink: { ...REWRITE_DATA, inspection: 'full' },
  // Compacting frees room on a full disk. It relies on the filesystem's record of free space, so that is checked in
  // full.
  compact: { ...REWRITE_DATA, inspection: 'full', 'low-on-space': 'go' },
  reencrypt: { ...REWRITE_DATA, ...FILESYSTEM_UNTOUCHED },
  decrypt: { ...REWRITE_DATA, ...FILESYSTEM_COPIED },
  // A conversion keeps its only header at the host's end, and has its filesystem in two parts.
  resume: {
    ...REWRITE_DATA,
    'low-on-space': 'go',
    'conversion-interrupted': 'go',
    'conversion-recorded': 'go',
    'spare-missing': 'refuse',
    'primary-damaged': 'go',
    ...FILESYSTEM_UNTOUCHED,
  },
  format: { ...REWRITE_DATA, ...FILESYSTEM_UNTOUCHED },
  create: REPLACE_CONTENTS,
  'write-rescue-disk': { ...REPLACE_CONTENTS, 'device-partitioned': 'go' },
} satisfies Record<string, Rules>;

export type Intent = keyof typeof RULES;
