// Random changes through each editor, held against a model, the filesystem's own checker and another project's reader.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { KIB, MIB } from '../filesystem/bytes';
import { imageDevice, scratchFolder } from '../filesystem/testing/devices';
import { differences, seededRandom } from '../filesystem/testing/driver';
import { runPeer } from '../filesystem/testing/peers';
import { removeTree } from './by-path';
import { Transaction } from './open';
import { PathFinder } from './paths';
import { snapshotOf } from './testing/snapshots';

const ext = (...args) => ({
  make: (path) => runPeer('mke2fs', '-q', '-F', ...args, path),
  check: (path) => runPeer('e2fsck', '-f', '-n', path),
  copyOut: (path, name, to) => runPeer('debugfs', '-R', `dump "${name}" ${to}`, path),
  filesystem: 'ext4',
});

const SHAPES = {
  ext4: ext('-t', 'ext4', '-b', '4096'),
  'ext4 with inline data and small blocks': ext('-t', 'ext4', '-b', '1024', '-O', 'inline_data'),
  ext2: ext('-t', 'ext2'),
  NTFS: {
    make: (path) => runPeer('mkntfs', '-q', '-F', '-Q', path),
    check: (path) => runPeer('ntfsresize', '--info', '--force', path),
    copyOut: (path, name, to) => runPeer('sh', '-c', 'ntfscat "$0" "$1" > "$2"', path, name, to),
    filesystem: 'ntfs',
  },
  FAT: {
    make: (path) => runPeer('mkfs.fat', '-F', '32', '-s', '1', path),
    check: (path) => runPeer('fsck.fat', '-n', path),
    copyOut: (path, name, to) => runPeer('mcopy', '-n', '-i', path, `::${name}`, to),
    filesystem: 'fat',
  },
  exFAT: {
    make: (path) => runPeer('mkfs.exfat', path),
    check: (path) => runPeer('fsck.exfat', '-n', path),
    filesystem: 'exfat',
  },
};

const SIZES = [0, 1, 50, 700, 4096, 64 * KIB, 64 * KIB + 1, MIB, 6 * MIB + 17];
const ATTRIBUTES = { modified: Date.UTC(2020, 1, 2, 3, 4, 6) };

async function writeFile(files, place, bytes) {
  const file = files.createFile(place, ATTRIBUTES);
  let at = 0;
  for (; bytes.length - at > MIB; at += MIB) await file.append(bytes.subarray(at, at + MIB));
  await file.finish(bytes.subarray(at));
}

async function takeStep(files, filesystem, model, random) {
  const find = (path) => new PathFinder(files, filesystem).find(path, { followsLastLink: false });
  const within = (path) => [...model.keys()].filter((other) => other === path || other.startsWith(`${path}/`));
  const folder = random.pick(['', ...[...model.keys()].filter((path) => !model.get(path)).map((path) => `${path}/`)]);
  const fresh = `${folder}${random.pick(['a', 'A longer näme', '日本語'])} ${random.below(1e9)}`;
  const { place } = await find(fresh);
  const existing = random.pick([...model.keys()]);
  const kind = existing ? random.below(10) : 0;
  if (kind < 2) {
    await files.createFolder(place, ATTRIBUTES);
    model.set(fresh, null);
  } else if (kind < 6) {
    model.set(fresh, random.bytes(random.pick(SIZES)));
    await writeFile(files, place, model.get(fresh));
  } else if (kind === 6 && !filesystem.includes('fat')) {
    const target = 'to/'.repeat(1 + random.below(40));
    await files.createLink(place, target, ATTRIBUTES);
    model.set(fresh, Buffer.from(`-> ${target}`));
  } else if (kind < 9 && !fresh.startsWith(`${existing}/`)) {
    const from = await find(existing);
    await files.move(from.entry, from.place.folder, place);
    for (const path of within(existing)) model.set(fresh + path.slice(existing.length), model.get(path)).delete(path);
  } else {
    const from = await find(existing);
    await removeTree(files, from.entry, from.place.folder);
    for (const path of within(existing)) model.delete(path);
  }
}

async function inTransaction(device, change) {
  await using transaction = await Transaction.begin(device);
  await change(transaction.files);
  await transaction.files.close();
  await transaction.commit(async () => {});
}

describe.each(Object.entries(SHAPES))('%s', (_name, { make, check, copyOut, filesystem }) => {
  function emptyDevice(size = 96 * MIB) {
    const device = imageDevice(size);
    make(device.path);
    return device;
  }

  it('follows a model through random changes', async () => {
    const device = emptyDevice();
    const random = seededRandom(5);
    const model = new Map();
    for (let round = 0; round < 3; round++) {
      await inTransaction(device, async (files) => {
        for (let step = 0; step < 30; step++) await takeStep(files, filesystem, model, random);
      });
      check(device.path);
      expect(differences(await snapshotOf(device), model)).toEqual([]);
    }
    const copy = join(scratchFolder(), 'copy');
    for (const [path, bytes] of copyOut ? model : []) {
      if (!bytes || bytes.includes('-> to/')) continue;
      copyOut(device.path, path, copy);
      expect(fs.readFileSync(copy).equals(bytes), path).toBe(true);
    }
  });

  it('holds a folder of thousands of files', async () => {
    const device = emptyDevice();
    const names = Array.from({ length: 3000 }, (_, index) => `a file with a rather long name, number ${index}`);
    await inTransaction(device, async (files) => {
      const folder = await files.createFolder({ folder: files.root, name: 'many' }, ATTRIBUTES);
      await Promise.all(names.map((name) => writeFile(files, { folder, name }, Buffer.from(name))));
    });
    check(device.path);
    const expected = new Map([['many', null], ...names.map((name) => [`many/${name}`, Buffer.from(name)])]);
    expect(differences(await snapshotOf(device), expected)).toEqual([]);
  });

  it('stays as it was when it runs full', async () => {
    const device = emptyDevice(40 * MIB);
    await inTransaction(device, (files) => writeFile(files, { folder: files.root, name: 'kept' }, Buffer.from('kept')));
    const overfill = (files) => writeFile(files, { folder: files.root, name: 'large' }, Buffer.alloc(41 * MIB, 1));
    await expect(inTransaction(device, overfill)).rejects.toMatchObject({ code: 'ENOSPC' });
    check(device.path);
    expect(await snapshotOf(device)).toEqual(new Map([['kept', Buffer.from('kept')]]));
  });
});
