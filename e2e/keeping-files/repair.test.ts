import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Driver } from '../../core/filesystem/testing/driver';
import { fileDevice } from '../../core/filesystem/testing/devices';
import { lacks } from '../support/requirements';
import { QUICK, sandbox } from '../support/sandbox';

/** As an interruption leaves them: clusters that are marked as used, and that no name leads to. */
async function leak(box, contents) {
  await box.mount('a.hc', '--filesystem=none', '--no-admin').then(async ({ device }) => {
    await box.shell(`cp ${device} plain`);
    const driver = new Driver(fileDevice(box.path('plain')));
    const nodes = contents.map((bytes, index) => {
      const node = driver.create(`orphan${index}`);
      driver.write(node, bytes);
      driver.write(driver.create(`kept${index}`), Buffer.from('kept'));
      return node;
    });
    await driver.store.commit();
    const { heap, root, dialect } = driver.store;
    for (const { slot, naming } of nodes) {
      for (let at = slot; at < slot + naming.slots; at++)
        heap.write(heap.extentsOf(root, at * 32, 1), Buffer.of(dialect.deletedMark));
    }
    await box.shell(`dd if=plain of=${device} bs=1M conv=notrunc,fsync`);
  });
  await box.ok('-d');
}

describe.skipIf(lacks('root'))('Repair Filesystem', () => {
  it.each(['fat', 'exfat'])('rescues orphaned data on %s, and leaves it clean', async (filesystem) => {
    const box = sandbox();
    await box.create('a.hc', filesystem);
    await leak(box, [Buffer.alloc(65_536, 'orphaned ')]);
    expect((await box.coffer(['a.hc', 'drive', ...QUICK])).stderr).toContain('Use Repair Filesystem');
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
    await leak(box, [Buffer.alloc(4 * 2 ** 20)]);
    const { directory } = await box.mount('a.hc');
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
