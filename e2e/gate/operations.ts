// Every operation, under the name of its row in the gate's rules. Each returns the known file as it is afterwards.
import fs from 'node:fs';
import * as core from '../../core';
import { lockHost, openVolume } from '../../core/volume/gate';
import { MIB } from '../support/sandbox';
import { CONTENTS, CREDENTIALS, credentialsWith, fileInImage, fileInVolume } from './subjects';

const credentials = CREDENTIALS;
const OTHER = credentialsWith('another passphrase that is long enough');

async function mountAndRead(box, path, readOnly) {
  const directory = box.path('mounted');
  const volume = await core.mountVolume({ path, credentials, directory, readOnly, slot: 40 });
  try {
    if (!volume.readOnly) fs.writeFileSync(`${directory}/new`, Buffer.alloc(MIB, 1));
    box.wasReadOnly = volume.readOnly;
    return fs.readFileSync(`${directory}/thesis`);
  } finally {
    await core.dismountVolume(volume.slot);
  }
}

async function extracted(box, path) {
  await core.extractFiles({ path, credentials, folder: box.path('extracted') });
  return fs.readFileSync(box.path('extracted/thesis'));
}

const thenRead = (work) => async (box, path) => {
  await work(path, box);
  return fileInVolume(box, path);
};

/** These erase the volume on purpose, so there is no file to look for. */
const erasing = (work) => async (box, path) => {
  await work(path);
  return CONTENTS;
};

const encrypt = thenRead((path) => core.encryptInPlace({ path, credentials, cipher: 'AES' }));
const expand = (keepFilesystem) =>
  thenRead((path) => core.expandVolume({ path, credentials, size: 6 * MIB, keepFilesystem }));

export const OPERATIONS = {
  examine: async (box, path) => {
    await core.examineVolume({ path, credentials });
    return CONTENTS;
  },
  'back-up-headers': async (box, path) => {
    await core.backupHeaders({ path, file: box.path('saved'), outer: credentials });
    return CONTENTS;
  },
  'mount-read-only': (box, path) => mountAndRead(box, path, true),
  'measure-free-space': thenRead((path) => core.measureOuter({ path, credentials })),
  mount: (box, path) => mountAndRead(box, path, false),
  'read-files': (box, path) => extracted(box, path),
  'back-up': async (box, path) => {
    await core.backUpVolume({ path, destination: box.path('copy'), credentials });
    return extracted(box, box.path('copy'));
  },
  check: async (box, path) => {
    await core.checkVolume({ path, credentials });
    return CONTENTS;
  },
  'write-files': thenRead(async (path) => {
    const session = await core.FileSession.open(path, credentials, false);
    await core.writeWholeFile(session, 'new', [Buffer.alloc(MIB, 1)]).finally(() => session.close());
  }),
  // A volume with other files is refused as a destination, but only after it has passed the gate.
  'update-backup': thenRead(async (path) => {
    await using volume = await openVolume(path, credentials, { intent: 'update-backup' }, {});
    return volume.area;
  }),
  'create-recovery-key': async (box, path) => {
    await core.createRecoveryKey({ path, credentials, file: box.path('new key') });
    return CONTENTS;
  },
  recover: async (box, path) => {
    await core.recoverVolume({ path, recoveryKey: fs.readFileSync(box.path('key')), next: OTHER });
    return fileInVolume(box, path, OTHER);
  },
  'change-credentials': async (box, path) => {
    await core.changeCredentials({ path, current: credentials, next: OTHER, wipePasses: 1 });
    return fileInVolume(box, path, OTHER);
  },
  'change-mounted-credentials': async (box, path) => {
    await core.changeCredentials({ path, current: credentials, next: OTHER, wipePasses: 1, evenIfMounted: true });
    await core.dismountAll({});
    return fileInVolume(box, path, OTHER);
  },
  'restore-header': thenRead((path, box) => core.restoreHeader({ path, credentials, file: box.path('backup') })),
  'create-hidden': thenRead((path) =>
    core.createVolume({
      path,
      size: 'max',
      cipher: 'AES',
      filesystem: 'fat',
      credentials: OTHER,
      hidden: { outer: credentials },
    }),
  ),
  expand: expand(false),
  'expand-keeping-filesystem': expand(true),
  shrink: thenRead((path) => core.shrinkVolume({ path, credentials, size: 3.5 * MIB, force: true })),
  compact: thenRead((path) => core.compactVolume({ path, credentials, force: true })),
  reencrypt: thenRead((path) => core.reencryptVolume({ path, credentials, force: true })),
  encrypt,
  'shrink-and-encrypt': encrypt,
  decrypt: async (box, path) => {
    await core.decryptInPlace({ path, credentials });
    return fileInImage(box, path);
  },
  resume: async (box, path) => {
    const resumed = await core.resumeVolume({ path, credentials, force: true });
    return resumed === 'decrypt' ? fileInImage(box, path) : fileInVolume(box, path);
  },
  format: erasing((path) => core.formatVolume({ path, credentials, filesystem: 'fat' })),
  create: erasing((path) =>
    core.createVolume({ path, size: MIB, cipher: 'AES', filesystem: 'fat', credentials, overwrite: true }),
  ),
  // The rest of it needs an installed system, and is tested in the machines.
  'write-rescue-disk': erasing(async (path) => {
    using lock = await lockHost(path, { intent: 'write-rescue-disk' }, {});
    return lock.writable;
  }),
};

/** These start from a plain image, with room for the headers or without. */
export const PLAIN_OPERATIONS = { encrypt: { hasRoom: true }, 'shrink-and-encrypt': { hasRoom: false } };
