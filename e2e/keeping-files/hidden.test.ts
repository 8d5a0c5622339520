import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { filesIn, MIB, PASSWORD, QUICK, sandbox } from '../support/sandbox';

const HIDDEN = ['-p', `hidden, ${PASSWORD}`, '--pim=1', '--hash=sha512'];
const OUTER = [`--outer-password=${PASSWORD}`, '--outer-pim=1', '--outer-hash=sha512'];
const PROTECTED = [`--protection-password=${HIDDEN[1]}`, '--protection-pim=1', '--protection-hash=sha512'];

const createHidden = (box, size) =>
  box.coffer(['-c', 'a.hc', '--volume-type=hidden', `--size=${size}`, '--filesystem=none', ...HIDDEN, ...OUTER]);

describe.skipIf(lacks('root'))('a hidden volume', () => {
  it.each(['ext2', 'ext4', 'ntfs'])('takes only what %s has free', async (filesystem) => {
    const box = sandbox();
    const { directory } = await box.mount(await box.create('a.hc', filesystem, '100M'), 'drive');
    await box.shell('for name in a b c; do mkdir drive/$name; head -c 3M /dev/urandom > drive/$name/file; done');
    const files = filesIn(directory);
    await box.ok('-d');
    expect((await createHidden(box, '99M')).stderr).toMatch(/^Error: /m);
    expect(await createHidden(box, 'max')).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^Warning: If this volume already holds a hidden volume/),
    });
    const { device, size } = await box.mount('a.hc', '--filesystem=none', ...HIDDEN);
    expect(size).toBeGreaterThan(MIB);
    await box.shell(`head -c ${size} /dev/zero | dd of=${device} bs=1M conv=fsync`);
    await box.ok('-d');
    await box.mount('a.hc', 'drive');
    expect(filesIn(directory)).toEqual(files);
    await box.ok('--check-filesystem', 'drive');
  });

  it('is safe from ext4, which has nothing left to initialise, or is told not to', async () => {
    const box = sandbox();
    const { device } = await box.mount(await box.create('a.hc', 'ext4', '100M'), 'drive');
    const groups = runPeer('dumpe2fs', device).match(/^Group \d.*/gm);
    expect(groups.filter((line) => !line.includes('ITABLE_ZEROED'))).toEqual([]);
    expect(await box.shell(`cat /proc/fs/ext4/$(basename ${device})/options`)).toContain('noinit_itable');
  });

  it('is named as the reason when a dismount follows refused writes', async () => {
    const box = sandbox();
    await box.create('a.hc');
    expect(await createHidden(box, '4M')).toMatchObject({ status: 0 });
    await box.mount('a.hc', 'drive', ...QUICK, ...PROTECTED);
    await expect(box.shell('head -c 7000000 /dev/zero > drive/fill; sync drive/fill')).rejects.toThrow();
    const { stderr } = await box.coffer(['-d']);
    expect([stderr, await box.list()]).toEqual([expect.stringContaining('refused to protect the hidden volume'), []]);

    const { device } = await box.mount('a.hc', '--filesystem=none', ...QUICK, ...PROTECTED);
    const intoHidden = `dd if=/dev/zero of=${device} bs=64k seek=100 count=1 oflag=direct`;
    await expect(box.shell(intoHidden)).rejects.toThrow('error writing');
    expect((await box.coffer(['-d'])).stderr).toContain('refused to protect the hidden volume');
  });
});
