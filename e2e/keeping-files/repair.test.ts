import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Driver } from '../../core/filesystem/testing/driver';
import { fileDevice } from '../../core/filesystem/testing/devices';
import { runPeer } from '../../core/filesystem/testing/peers';
import * as damage from '../support/damage';
import { lacks } from '../support/requirements';
import { filesIn, hashOf, QUICK, sandbox, type Sandbox } from '../support/sandbox';

/** Stores `contents` in a.hc as an interruption leaves them: in clusters that are used, but that no name leads to. */
async function leak(box, contents, { dirty }) {
  await box.mount('a.hc', '--filesystem=none', '--no-admin').then(async ({ device }) => {
    await box.shell(`cp ${device} plain`);
    const driver = new Driver(fileDevice(box.path('plain')));
    const nodes = contents.map((bytes, index) => {
      const node = driver.create(`orphan${index}`);
      driver.write(node, bytes);
      driver.write(driver.create(`kept${index}`), Buffer.from('kept'));
      return node;
    });
    await (dirty ? driver.store.commit() : driver.store.close());
    const { heap, root, dialect } = driver.store;
    for (const { entryIndex, naming } of nodes) {
      for (let at = entryIndex; at < entryIndex + naming.entryCount; at++) {
        heap.write(heap.extentsOf(root, at * 32, 1), Buffer.of(dialect.deletedMark));
      }
    }
    await box.shell(`dd if=plain of=${device} bs=1M conv=notrunc,fsync`);
  });
  await box.ok('-d');
}

/** Attaches a.hc as a device alone while `use` runs. */
async function withDevice(box: Sandbox, use: (device: string) => unknown): Promise<void> {
  const { device } = await box.mount('a.hc', '--filesystem=none', '--no-admin');
  await use(device);
  await box.ok('-d');
}

/** Makes a.hc with a few files, and returns their hashes. */
async function volumeWithFiles(box: Sandbox, filesystem: string, ...more: string[]): Promise<Record<string, string>> {
  await box.create('a.hc', filesystem, ...more);
  await box.mount('a.hc', 'drive');
  await box.shell('cd drive; head -c 300K /dev/urandom > THESIS; mkdir album; seq 9000 > album/picture');
  const files = filesIn(box.path('drive'));
  await box.ok('-d');
  return files;
}

const mountWarnings = async (box: Sandbox, ...more: string[]): Promise<string> =>
  (await box.coffer(['a.hc', 'drive', ...QUICK, ...more])).stderr;

/** Marks the clusters or blocks of THESIS as free, as a crash does under a driver that does not order its writes. */
const FREE_THESIS: Record<string, (device: string) => void> = {
  exfat(device) {
    damage.writeAt(device, damage.exfatSystemFile(device, 'bitmap') + 1, Buffer.alloc(8));
  },
  ext4(device) {
    const first = /^\d+/m.exec(damage.debugfs(device, 'bmap THESIS 0'))![0];
    damage.debugfs(device, `freeb ${first} 64`);
  },
  ntfs(device) {
    damage.zeroAt(device, damage.ntfsFileOffset(device, 6), 256);
  },
};

describe.skipIf(lacks('root'))('a filesystem that was not closed', () => {
  it.each(Object.keys(FREE_THESIS))('is mended before %s is written', async (filesystem) => {
    const box = sandbox();
    const files = await volumeWithFiles(box, filesystem);
    await withDevice(box, (device) => {
      FREE_THESIS[filesystem](device);
      // Outside Coffer, ntfs-3g leaves no mark.
      if (filesystem !== 'ntfs') damage.makeDirty(device);
    });
    expect(await box.mount('a.hc', 'drive', '--no-admin')).toMatchObject({ readOnly: false });
    await expect(box.shell('cat /dev/zero > drive/filler')).rejects.toThrow('No space left');
    await box.shell('rm drive/filler');
    // A check takes the filesystem off its drive, so the files are read from the disk afterwards.
    await box.ok('--check-filesystem', 'drive');
    expect(filesIn(box.path('drive'))).toEqual(files);
  });

  it('is noticed after a crash under fuse2fs, and stays read-only while e2fsck is missing', async () => {
    const box = sandbox();
    await box.create('a.hc', 'ext4');
    const { serverPid } = await box.mount('a.hc', 'drive', '--no-admin');
    await box.shell(`echo precious > drive/a; sync drive/a; kill -9 ${serverPid}`);
    await box.ok('-d', '--force');
    await box.shell('mkdir bin; ln -s $(which fusermount3 fuse2fs) bin');
    box.env.COFFER_PROGRAM_PATH = box.path('bin');
    expect(await mountWarnings(box, '--no-admin')).toContain('Install the package e2fsprogs');
    expect(await box.list()).toMatchObject([{ readOnly: true }]);
    await box.ok('-d');
    delete box.env.COFFER_PROGRAM_PATH;
    expect(await box.mount('a.hc', 'drive', '--no-admin')).toMatchObject({ readOnly: false });
    expect(await box.shell('cat drive/a')).toBe('precious\n');
  });

  it('can still be read through fuse2fs when e2fsck gives up', async () => {
    const box = sandbox();
    const files = await volumeWithFiles(box, 'ext4');
    await withDevice(box, (device) => {
      damage.debugfs(device, 'unlink THESIS');
      damage.makeDirty(device);
    });
    expect(await box.mount('a.hc', 'drive', '--no-admin')).toMatchObject({ readOnly: true });
    expect(hashOf(box.path('drive/album/picture'))).toBe(files['album/picture']);
    await box.ok('--repair-filesystem', 'drive');
    expect(Object.values(filesIn(box.path('drive/lost+found')))).toEqual([files.THESIS]);
  });

  it.each(['fat', 'exfat'])('has its orphaned data rescued on %s', async (filesystem) => {
    const box = sandbox();
    await box.create('a.hc', filesystem);
    await leak(box, [Buffer.alloc(65_536, 'orphaned ')], { dirty: true });
    expect(await mountWarnings(box)).toContain('FSCK0000.REC');
    expect(fs.readFileSync(box.path('drive/FSCK0000.REC'))).toEqual(Buffer.alloc(65_536, 'orphaned '));
    await box.ok('--check-filesystem', 'drive');
  });
});

describe.skipIf(lacks('root'))('a damaged filesystem', () => {
  it.each(['fat', 'exfat', 'ext4'])('is read-only until %s is repaired', async (filesystem) => {
    const box = sandbox();
    const files = await volumeWithFiles(box, filesystem);
    await withDevice(box, damage.makeDamaged);
    const before = hashOf(box.path('a.hc'));
    expect(await mountWarnings(box)).toContain('so the volume is read-only');
    await expect(box.shell('touch drive/new')).rejects.toThrow('Read-only');
    await box.fails('--check-filesystem', 'drive');
    expect(hashOf(box.path('a.hc'))).toBe(before);
    await box.ok('--repair-filesystem', 'drive');
    await box.shell('touch drive/new');
    expect(filesIn(box.path('drive'))).toMatchObject(files);
  });

  it.each(['exfat', 'ext4'])('is not written once a check has found it on %s', async (filesystem) => {
    const box = sandbox();
    const files = await volumeWithFiles(box, filesystem);
    // The kernel would find a wrong ext4 bitmap by itself within seconds. Only a check finds a wrong count of links.
    const miscountLinks = (device) => damage.debugfs(device, 'set_inode_field THESIS links_count 2');
    await withDevice(box, filesystem === 'ext4' ? miscountLinks : FREE_THESIS[filesystem]);
    await box.mount('a.hc', 'drive');
    await box.fails('--check-filesystem', 'drive');
    expect(await box.list()).toMatchObject([{ readOnly: true }]);
    await box.ok('-d');
    // The check has left a mark, so this mount mends it.
    await box.mount('a.hc', 'drive');
    await box.ok('--check-filesystem', 'drive');
    expect(filesIn(box.path('drive'))).toEqual(files);
  });

  it('is found by a check of NTFS, whose own checker passes over the bitmap', async () => {
    const box = sandbox();
    await volumeWithFiles(box, 'ntfs');
    await withDevice(box, async (device) => {
      FREE_THESIS.ntfs(device);
      await box.fails('--check-filesystem', 'a.hc');
      await box.ok('--repair-filesystem', 'a.hc');
      runPeer('ntfsresize', '--info', (await box.list())[0].device);
    });
  });

  it('is neither written nor repaired while Windows sleeps on it', async () => {
    const box = sandbox();
    const files = await volumeWithFiles(box, 'ntfs');
    await withDevice(box, damage.makeHibernated);
    const before = hashOf(box.path('a.hc'));
    expect(await mountWarnings(box)).toContain('hibernated');
    expect(filesIn(box.path('drive'))).toMatchObject(files);
    expect(await box.fails('--repair-filesystem', 'drive')).toContain('hibernated');
    await box.ok('-d');
    await withDevice(box, async () => expect(await box.fails('--repair-filesystem', 'a.hc')).toContain('hibernated'));
    expect(hashOf(box.path('a.hc'))).toBe(before);
  });
});

describe.skipIf(lacks('root'))('Repair Filesystem', () => {
  const FAT32 = ['66M', '--dynamic'];
  it.each<[string, string, string[], (device: string) => number]>([
    ['boot region', 'exfat', [], () => 0],
    ['up-case table', 'exfat', [], (device) => damage.exfatSystemFile(device, 'upcase') + 1024],
    ['boot sector', 'fat', FAT32, () => 0],
    ['first table', 'fat', FAT32, (device) => damage.fatLayout(device).table],
    ['superblock', 'ext4', ['16M'], () => 1024],
    ['boot sector', 'ntfs', [], () => 0],
    ['first record', 'ntfs', [], (device) => damage.ntfsRecordOffset(device, 0)],
  ])('restores the %s of %s from its spare copy', async (_part, filesystem, more, offsetIn) => {
    const box = sandbox();
    const files = await volumeWithFiles(box, filesystem, ...more);
    await withDevice(box, (device) => damage.zeroAt(device, offsetIn(device)));
    expect(await mountWarnings(box)).toContain('Repair Filesystem');
    await box.coffer(['-d']);
    await withDevice(box, () => box.ok('--repair-filesystem', 'a.hc'));
    expect(await box.mount('a.hc', 'drive')).toMatchObject({ readOnly: false });
    expect(filesIn(box.path('drive'))).toEqual(files);
  });

  it('does not restore a spare copy over something that came later', async () => {
    const box = sandbox();
    await box.create('a.hc', 'ext4', '16M');
    await withDevice(box, async (device) => {
      runPeer('mkswap', '--force', device);
      const before = hashOf(device);
      expect(await box.fails('--repair-filesystem', 'a.hc')).toContain('swap');
      expect(hashOf((await box.list())[0].device)).toBe(before);
    });
  });

  it.each(['fat', 'exfat'])('rescues orphaned data on %s, and leaves it clean', async (filesystem) => {
    const box = sandbox();
    await box.create('a.hc', filesystem);
    await leak(box, [Buffer.alloc(65_536, 'orphaned ')], { dirty: false });
    await box.mount('a.hc', 'drive');
    await box.fails('--check-filesystem', 'drive');
    await box.ok('--repair-filesystem', 'drive');
    expect(await box.shell('cd drive; grep -l orphaned *; cat kept0')).toBe('FSCK0000.REC\nkept');
    await box.ok('--check-filesystem', 'drive');
    await box.ok('-d');
    await box.ok('--expand', 'a.hc', '--size=16M', ...QUICK);
  });

  it('gives back leaked space on exFAT', async () => {
    const box = sandbox();
    await box.create('a.hc', 'exfat');
    await leak(box, [Buffer.alloc(4 * 2 ** 20)], { dirty: false });
    const { directory } = await box.mount('a.hc', 'drive');
    const before = fs.statfsSync(directory);
    await box.ok('--repair-filesystem', directory);
    expect((fs.statfsSync(directory).bfree - before.bfree) * before.bsize).toBe(4 * 2 ** 20);
    expect(fs.readdirSync(directory)).toEqual(['kept0']);
  });

  it('is not needed after a crash with a removed file open', async () => {
    const box = sandbox();
    const { directory, serverPid } = await box.mount(await box.create('a.hc', 'exfat'), 'drive', '--no-admin');
    const { bfree } = fs.statfsSync(directory);
    await box.shell(
      `head -c 4M /dev/zero > drive/a; sync drive/a; exec 3< drive/a; rm drive/a; sync drive; kill -9 ${serverPid}`,
    );
    await box.ok('-d', '--force');
    await box.mount('a.hc', 'drive');
    expect(fs.statfsSync(directory).bfree).toBe(bfree);
    await box.ok('--check-filesystem', 'drive');
  });
});
