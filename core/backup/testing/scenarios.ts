// Backups for the sweeps that interrupt them: the source has gained, lost and changed files since the last run.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { makeFolder, removePath, writeWholeFile } from '../../files/by-path';
import { createFromFolder } from '../../files/from-folder';
import { FileSession } from '../../files/session';
import { snapshotOf } from '../../files/testing/snapshots';
import { withFilesystemDisk } from '../../files/volume-files';
import { KIB, MIB } from '../../filesystem/bytes';
import { memoryDevice, scratchFolder } from '../../filesystem/testing/devices';
import { differences, seededRandom } from '../../filesystem/testing/driver';
import { runPeer } from '../../filesystem/testing/peers';
import { credentialsFor, dataOf, hostWith } from '../../rewrite/testing/images';
import { shrinkVolume } from '../../rewrite/shrink';
import { changeCredentials } from '../../volume/change';
import { blockDeviceOf } from '../../volume/disk';
import { openVolume } from '../../volume/gate';
import { backUpOn } from '../back-up';
import { HISTORY_FOLDER } from '../limits';

const OLD = credentialsFor('old');
const NEW = credentialsFor('new');
const CHECKERS = {
  exfat: ['fsck.exfat', '-n'],
  ext4: ['e2fsck', '-f', '-n'],
  ntfs: ['ntfsresize', '--info', '--force'],
};

async function filesOf(host, credentials) {
  await using volume = await openVolume(host, credentials, { intent: 'read-files' }, {});
  return await withFilesystemDisk(volume, undefined, (disk) => snapshotOf(blockDeviceOf(disk)));
}

const isHistory = (path) => path.startsWith(HISTORY_FOLDER);
const withoutHistory = (files) => new Map([...files].filter(([path]) => !isHistory(path)));

async function sourceAndBackup(filesystem, random, growth) {
  const folder = scratchFolder();
  fs.mkdirSync(join(folder, 'files/gone'), { recursive: true });
  for (const name of ['kept', 'changed', 'deleted', 'gone/too']) {
    fs.writeFileSync(join(folder, 'files', name), random.bytes(20 * KIB + random.below(80 * KIB)));
  }
  const path = join(folder, 'source');
  const destination = join(folder, 'backup');
  await createFromFolder({ path, folder: join(folder, 'files'), cipher: 'AES', credentials: OLD, filesystem });
  await backUpOn(destination, { path, credentials: OLD }, {});
  // The sweeps copy the backup for each cut, so it is made as small as its filesystem allows.
  await shrinkVolume({ path: destination, credentials: OLD, size: growth ? 'min' : 7 * MIB, force: true });
  return { path, backup: hostWith(fs.readFileSync(destination)) };
}

async function changeSource(path, random, newBytes) {
  const session = await FileSession.open(path, OLD, false);
  await writeWholeFile(session, 'changed', [random.bytes(70 * KIB)]);
  await removePath(session, 'deleted', false);
  await removePath(session, 'gone', true);
  await makeFolder(session, 'new/folder', true);
  await writeWholeFile(session, 'new/folder/file', [random.bytes(newBytes)]);
  await session.close();
}

/** With `growth`, the backup has to grow and to follow a password change in the same run. */
async function backupScenario(filesystem, growth) {
  const random = seededRandom(3);
  const { path, backup } = await sourceAndBackup(filesystem, random, growth);
  const last = withoutHistory(await filesOf(backup.host, OLD));
  await changeSource(path, random, growth ? MIB : 200 * KIB);
  const next = await filesOf(hostWith(fs.readFileSync(path)).host, OLD);
  if (growth) await changeCredentials({ path, current: OLD, next: NEW, wipePasses: 1 });
  const credentials = growth ? NEW : OLD;
  const work = (host) => backUpOn(host, { path, credentials, destinationCredentials: OLD }, {});

  async function verify(host) {
    const found = withoutHistory(await filesOf(host, NEW).catch(() => filesOf(host, OLD)));
    if (differences(found, next).length > 0) expect(differences(found, last), 'the last backup').toEqual([]);

    await work(host);
    const data = await dataOf(host, credentials);
    const finished = await snapshotOf(memoryDevice(data));
    expect(differences(withoutHistory(finished), next)).toEqual([]);
    for (const name of ['changed', 'deleted', 'gone/too']) {
      const kept = [...finished].find(([each]) => isHistory(each) && each.endsWith(`/${name}`));
      expect(kept?.[1].equals(last.get(name)), `the earlier ${name}`).toBe(true);
    }
    fs.writeFileSync(`${path}.plain`, data);
    runPeer(...CHECKERS[filesystem], `${path}.plain`);
  }
  // Each check runs a whole backup again, and so takes as long as several of another scenario's.
  return { ...backup, work, verify, share: 0.25 };
}

export const BACKUP_SCENARIOS = [
  ...Object.keys(CHECKERS).map((name) => [`a backup of ${name}`, () => backupScenario(name, false)]),
  ['a backup that grows and takes a new password', () => backupScenario('exfat', true)],
];
