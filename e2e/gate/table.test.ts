// Every operation against every bad state. A cell succeeds with its file whole, or refuses and leaves the host unchanged.
import fs from 'node:fs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { createRecoveryKey, toFailure } from '../../core';
import { RULES } from '../../core/volume/gate/rules';
import { readAt } from '../support/damage';
import { lacks } from '../support/requirements';
import { Sandbox, sha256 } from '../support/sandbox';
import { OPERATIONS, PLAIN_OPERATIONS } from './operations';
import { STATES } from './states';
import { CONTENTS, CREDENTIALS, FILESYSTEM_BYTES, HEADERS_BYTES, plainImage, volumeAround } from './subjects';

const CHANGES = ['change-credentials', 'change-mounted-credentials'];
const HEADER_REWRITES = [...CHANGES, 'restore-header', 'recover'];
const FILE_READS = ['read-files', 'back-up', 'check'];
const ENCRYPTIONS = ['encrypt', 'shrink-and-encrypt'];
const RESIZES = ['expand', 'shrink', 'compact'];
const VOLUME_REWRITES = [
  'create-hidden',
  ...RESIZES,
  'expand-keeping-filesystem',
  'reencrypt',
  'decrypt',
  'format',
  'update-backup',
];
const DATA_REWRITES = [...VOLUME_REWRITES, ...ENCRYPTIONS, 'resume', 'create', 'write-rescue-disk'];
const ALL_BUT_PEEKS = [
  ...FILE_READS,
  'write-files',
  'mount-read-only',
  'measure-free-space',
  'mount',
  ...HEADER_REWRITES,
  ...DATA_REWRITES,
];

const NOT_PAUSED = { 'nothing-to-resume': ['resume'] };
const NOT_PLAIN = { 'nothing-to-encrypt': ENCRYPTIONS };
const NO_FILES = { 'files-no-filesystem': ['read-files', 'back-up'] };
const DIRTY = { ...NOT_PAUSED, 'filesystem-unclean': ['measure-free-space'] };
const DAMAGED = {
  ...NOT_PAUSED,
  'read-only': ['mount'],
  'filesystem-unclean': [
    'measure-free-space',
    'create-hidden',
    ...RESIZES,
    'shrink-and-encrypt',
    'write-files',
    'update-backup',
  ],
};
const HIBERNATED = {
  ...NOT_PAUSED,
  'read-only': ['mount'],
  'filesystem-hibernated': [
    'measure-free-space',
    'create-hidden',
    ...RESIZES,
    'expand-keeping-filesystem',
    'decrypt',
    'write-files',
    'update-backup',
    ...ENCRYPTIONS,
  ],
};

const UNFINISHED = {
  ...NOT_PLAIN,
  'volume-unfinished': [
    'back-up-headers',
    'create-recovery-key',
    ...FILE_READS,
    'write-files',
    'mount-read-only',
    'measure-free-space',
    'mount',
    ...HEADER_REWRITES,
    ...VOLUME_REWRITES,
  ],
};

/** For each state, the operations with each outcome other than 'done'. Where two name an operation, the later counts. */
const OUTCOMES = {
  sound: NOT_PAUSED,
  'mounted by Coffer': { 'already-mounted': ALL_BUT_PEEKS, done: ['change-mounted-credentials'] },
  'locked by another program': { 'host-in-use': ALL_BUT_PEEKS },
  'open for writing elsewhere': {
    'host-open': [...FILE_READS, 'write-files', 'measure-free-space', 'mount', ...DATA_REWRITES],
  },
  'open for reading elsewhere': { 'host-open': DATA_REWRITES },
  'write-protected': {
    'read-only': ['mount'],
    'write-protected': ['write-files', ...HEADER_REWRITES, ...DATA_REWRITES],
  },
  'sparse on a nearly full disk': {
    ...NOT_PAUSED,
    'not-enough-space': [...VOLUME_REWRITES, ...ENCRYPTIONS],
    done: ['compact'],
  },
  'a disk with partitions': {
    'no-filesystem': ['mount-read-only'],
    ...NO_FILES,
    'header-misplaced': ['measure-free-space', 'mount', 'write-files', ...HEADER_REWRITES],
    'recovery-key-unverified': ['recover'],
    'device-has-partitions': [...VOLUME_REWRITES, ...ENCRYPTIONS, 'resume', 'create'],
  },
  'an image of a whole disk': {
    ...NOT_PLAIN,
    'no-filesystem': ['mount-read-only'],
    ...NO_FILES,
    'header-misplaced': [
      'measure-free-space',
      'mount',
      'write-files',
      'resume',
      ...HEADER_REWRITES,
      ...VOLUME_REWRITES,
    ],
    'recovery-key-unverified': ['recover'],
  },
  'cut into its data': {
    ...NOT_PLAIN,
    'volume-truncated': ['resume', 'write-files', 'measure-free-space', 'mount', ...CHANGES, ...VOLUME_REWRITES],
    'backup-of-other-volume': ['restore-header'],
  },
  'without its spare header': { ...NOT_PLAIN, 'volume-truncated': ['resume'] },
  'without its primary header': { ...NOT_PLAIN, ...NOT_PAUSED },
  'half decrypted': UNFINISHED,
  // It is paused before its first step, so the key's volume is still whole.
  'being re-encrypted': { ...UNFINISHED, done: ['recover'] },
  'half grown': { ...NOT_PLAIN, 'rewrite-pending': ['back-up-headers', 'mount-read-only', 'measure-free-space'] },
  'dirty FAT': DIRTY,
  'dirty ext': DIRTY,
  'dirty NTFS': DIRTY,
  'damaged FAT': DAMAGED,
  'damaged ext': DAMAGED,
  'damaged NTFS': DAMAGED,
  'hibernated NTFS': HIBERNATED,
  'NTFS after a fast startup': HIBERNATED,
};

async function prepare(box, state, operation) {
  const image = plainImage(box, state.family ?? 'fat');
  state.harm?.(image);
  const plain = !state.needsVolume && PLAIN_OPERATIONS[operation];
  if (plain?.hasRoom) fs.truncateSync(image, FILESYSTEM_BYTES + HEADERS_BYTES);
  const path = plain ? image : await volumeAround(box, image);
  // A header backup has the layout of a volume's first 128 KiB.
  fs.writeFileSync(box.path('backup'), readAt(path, 0, HEADERS_BYTES / 2));
  if (operation === 'recover') await createRecoveryKey({ path, credentials: CREDENTIALS, file: box.path('key') });
  const other = await state.arrange?.(box, path);
  return typeof other === 'string' && other.startsWith('/') ? other : path;
}

/** 'done', 'read-only' for a mount that may not write, or the code of the refusal. */
async function outcomeOf(state, operation) {
  const box = new Sandbox();
  vi.stubEnv('COFFER_RUNTIME_DIR', box.env.COFFER_RUNTIME_DIR);
  try {
    const path = await prepare(box, state, operation);
    const before = sha256(fs.readFileSync(path));
    const result = await OPERATIONS[operation](box, path).catch(toFailure);
    const isUnchanged = sha256(fs.readFileSync(path)) === before;
    if (result.code) return isUnchanged ? result.code : `${result.code}, with the host changed`;
    if (!result.equals(CONTENTS)) return 'the file is damaged';
    if (!box.wasReadOnly) return 'done';
    if (!isUnchanged) return 'read-only, with the host changed';
    return operation === 'mount' ? 'read-only' : 'done';
  } finally {
    await box.remove();
  }
}

afterEach(() => vi.unstubAllEnvs());

it('has an operation for every row of the rules, and an expectation for every state', () => {
  expect(Object.keys(OPERATIONS).sort()).toEqual(Object.keys(RULES).sort());
  expect(Object.keys(OUTCOMES)).toEqual(Object.keys(STATES));
});

describe.skipIf(lacks('root'))('every operation on a host that is', () => {
  it.each(Object.keys(STATES))('%s', async (name) => {
    const outcomes = {};
    for (const operation of Object.keys(OPERATIONS)) outcomes[operation] = await outcomeOf(STATES[name], operation);
    const exceptions = Object.entries(OUTCOMES[name]).flatMap(([outcome, names]) =>
      names.map((each) => [each, outcome]),
    );
    const usual = Object.keys(OPERATIONS).map((operation) => [operation, 'done']);
    expect(outcomes).toEqual(Object.fromEntries([...usual, ...exceptions]));
  });
});
