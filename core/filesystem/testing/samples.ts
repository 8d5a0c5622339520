// Small filesystems of every kind, with files and the holes of deleted ones, and other projects' ways to read them.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { KIB, MIB } from '../bytes';
import { formatExfat } from '../exfat/format';
import { formatFat } from '../fat/format';
import { imageDevice, scratchFolder } from './devices';
import { differences, Driver, seededRandom } from './driver';
import { fsck, peerSnapshot, runPeer } from './peers';

const FILE_COUNT = 12;
const NOISE = seededRandom(99).bytes(MIB);

/** Overwrites the ranges with bytes that no filesystem can use. */
export function scribble(device, ranges) {
  for (const { start, end } of ranges) {
    for (let at = start; at < end; at += MIB) {
      device.write(NOISE.subarray(0, end - at), at);
    }
  }
}

function hostFile(bytes) {
  const path = join(scratchFolder(), 'file');
  fs.writeFileSync(path, bytes);
  return path;
}

function builtInFamily(kind, format) {
  return {
    hasFolders: true,
    async make(device, { args, clusterBytes }, files, deleted) {
      if (args) runPeer(`mkfs.${kind}`, ...args, device.path);
      else format(device, { clusterBytes, label: 'SAMPLE' });
      const driver = new Driver(device);
      for (const [path, bytes] of files) {
        const node = driver.create(path, bytes ? 'file' : 'directory');
        if (bytes) driver.write(node, bytes);
      }
      await driver.store.commit();
      for (const path of deleted) driver.remove(path);
      await driver.store.close();
    },
    check: (path) => fsck(kind, path),
    read: (path) => peerSnapshot(kind, path),
  };
}

/** The same paths as in `files`, with the contents that `read` gives. */
function readEach(files, read) {
  return new Map([...files].map(([path, bytes]) => [path, bytes && read(path)]));
}

const FAMILIES = {
  fat: builtInFamily('fat', formatFat),
  exfat: builtInFamily('exfat', formatExfat),
  ext: {
    hasFolders: true,
    make(device, { args = [] }, files, deleted) {
      runPeer('mke2fs', '-q', '-F', ...(args.includes('-t') ? [] : ['-t', 'ext4']), ...args, device.path);
      const commands = [...files].map(([path, bytes]) =>
        bytes ? `write ${hostFile(bytes)} ${path}` : `mkdir ${path}`,
      );
      commands.push(...deleted.map((path) => `rm ${path}`));
      runPeer('debugfs', '-w', '-f', hostFile(commands.join('\n')), device.path);
    },
    check: (path) => runPeer('e2fsck', '-f', '-n', path),
    read(image, files) {
      const folder = scratchFolder();
      runPeer('debugfs', '-R', `rdump / ${folder}`, image);
      return readEach(files, (path) => fs.readFileSync(join(folder, path)));
    },
  },
  ntfs: {
    hasFolders: false,
    make(device, { args = [] }, files, deleted) {
      runPeer('mkntfs', '-q', '-F', '-Q', ...args, device.path);
      for (const [path, bytes] of files) runPeer('ntfscp', device.path, hostFile(bytes), path);
      // ntfs-3g has no program that deletes a file, but emptying one frees its clusters too.
      for (const path of deleted) runPeer('ntfscp', device.path, hostFile(''), path);
    },
    check: (path) => runPeer('ntfsfix', '--no-action', path),
    read(image, files) {
      const copy = hostFile('');
      return readEach(files, (path) => {
        runPeer('sh', '-c', 'ntfscat "$0" "$1" > "$2"', image, path, copy);
        return fs.readFileSync(copy);
      });
    },
  },
};

/**
 * Makes an image with a filesystem of `shape.family`. Files filled about `share` of it, before the older half of them
 * was deleted. `shape.args` are for the system's formatter. Returns the device and the files that are left.
 */
export async function sampleFilesystem(shape, share = 0.6) {
  const family = FAMILIES[shape.family];
  const random = seededRandom(shape.size);
  const device = imageDevice(shape.size);
  const files = new Map();
  const deleted = [];
  for (let index = 0; index < FILE_COUNT; index++) {
    const folder = family.hasFolders && index % 3 > 0 ? `folder-${index}` : '';
    if (folder) files.set(folder, null).set(`${folder}/inner`, null);
    const path = join(folder && `${folder}/inner`, `a-long-name-${index}.data`);
    files.set(path, random.bytes(Math.floor((shape.size * share) / FILE_COUNT) - random.below(KIB)));
    if (index < FILE_COUNT / 2 && index !== 1) deleted.push(path);
  }
  await family.make(device, shape, files, deleted);
  for (const path of deleted) files.delete(path);
  return { device, files };
}

/** Fails unless the system's checker accepts the image, and another project's reader finds these files in it. */
export function expectIntact({ family }, image, files) {
  FAMILIES[family].check(image);
  expect(differences(FAMILIES[family].read(image, files), files)).toEqual([]);
}
