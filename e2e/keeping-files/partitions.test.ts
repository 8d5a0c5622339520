import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { MIB, QUICK, sandbox } from '../support/sandbox';

/** sfdisk lays out the table. Each filesystem is `[sector, program]`. */
async function partitioned(box, table, filesystems) {
  const { device } = await box.mount(await box.create('a.hc', 'none', '32M'), '--filesystem=none', '--no-admin');
  await box.shell(`printf '${table}' | /sbin/sfdisk --no-reread --no-tell-kernel ${device}`);
  for (const [sector, program] of filesystems) {
    runPeer(program, box.image(`part${sector}`, 8 * MIB));
    await box.shell(`dd if=part${sector} of=${device} bs=1M seek=${sector / 2048} conv=notrunc,fsync`);
  }
  await box.ok('-d');
}

describe.skipIf(lacks('root'))('a partition table inside a volume', () => {
  it('has its only filesystem mounted', async () => {
    const box = sandbox();
    await partitioned(box, 'label: dos\\n2048,8M,c', [[2048, 'mkfs.fat']]);
    expect(await box.mount('a.hc')).toMatchObject({ filesystem: 'vfat', size: 8 * MIB });
  });

  it.each([
    ['GPT', 'label: gpt\\n2048,8M\\n22528,8M', 2],
    ['an extended partition', 'label: dos\\n2048,8M,c\\n20480,10M,5\\n22528,8M', 5],
  ])('is named, and each partition of %s can be reached', async (_, table, second) => {
    const box = sandbox();
    await partitioned(box, table, [
      [2048, 'mkfs.fat'],
      [22_528, 'mkfs.ext4'],
    ]);
    const said = await box.fails('a.hc', ...QUICK);
    expect(said).toContain(`partition table, with these partitions: 1 (vfat), ${second} (ext4)`);
    expect(said).not.toMatch(/format/i);
    for (const number of [1, second, 1, second]) {
      await box.mount('a.hc', 'drive', `--partition=${number}`);
      expect(await box.shell(`[ -e drive/note ] || echo ${number} > drive/note; cat drive/note`)).toBe(`${number}\n`);
      await box.ok('-d');
    }
  });
});

describe.skipIf(lacks('root'))('a label', () => {
  it.each(['fat', 'exfat', 'ntfs', 'ext4'])('on %s is what libblkid reads', async (filesystem) => {
    const box = sandbox();
    const { device } = await box.mount(
      await box.create('a.hc', filesystem, '8M', '--label=-MY DISK'),
      '--filesystem=none',
    );
    expect(runPeer('blkid', '-p', '-o', 'value', '-s', 'LABEL', device)).toBe('-MY DISK\n');
  });

  it('that does not fit is refused, and one on a device is shown before that is erased', async () => {
    const box = sandbox();
    expect(await box.fails('-c', 'a.hc', '--size=8M', '--filesystem=fat', '--label=TWELVE CHARS', ...QUICK)).toContain(
      'at most 11',
    );
    const device = box.loop(box.image('disk', 64 * MIB));
    runPeer('mkfs.fat', '-n', 'HOLIDAY', device);
    expect(await box.fails('-c', device, '--filesystem=fat', ...QUICK)).toMatch(/“HOLIDAY”.*vfat, 64\.0 MiB/);
  });
});
