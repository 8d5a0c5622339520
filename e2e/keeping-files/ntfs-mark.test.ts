// ntfs-3g leaves no mark when it crashes, so Coffer sets NTFS's dirty flag for as long as ntfs-3g may write.
import { describe, expect, it } from 'vitest';
import { kernelHasFilesystem } from '../../core/os/kernel';
import { lacks } from '../support/requirements';
import { sandbox, type Sandbox } from '../support/sandbox';

/** Whether ntfsinfo finds the flag in a.hc. */
async function isMarked(box: Sandbox): Promise<boolean> {
  const { device } = await box.mount('a.hc', '--filesystem=none', '--no-admin');
  const report = await box.shell(`ntfsinfo --force --mft ${device}`);
  await box.ok('-d');
  return (Number(/Volume Flags: (0x\w+)/.exec(report)![1]) & 1) === 1;
}

const OPTIONS = kernelHasFilesystem('ntfs3') ? [['--no-admin']] : [['--no-admin'], []];

describe.skipIf(lacks('root')).each(OPTIONS.map((options) => [options]))('NTFS under ntfs-3g with %j', (options) => {
  it('is marked after a crash, and no longer after a dismount', async () => {
    const box = sandbox();
    await box.create('a.hc', 'ntfs');
    const { serverPid } = await box.mount('a.hc', 'drive', ...options);
    await box.shell(`echo precious > drive/a; sync drive/a; kill -9 ${serverPid}`);
    await box.ok('-d', '--force');
    expect(await isMarked(box)).toBe(true);
    for (const force of [[], ['--force']]) {
      expect(await box.mount('a.hc', 'drive', ...options)).toMatchObject({ readOnly: false });
      expect(await box.shell('echo more > drive/b; cat drive/a')).toBe('precious\n');
      await box.ok('-d', ...force);
      expect(await isMarked(box)).toBe(false);
    }
  });
});
