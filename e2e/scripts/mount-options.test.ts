// Mount options as fstab lines and scripts have them, and filesystems that only the kernel knows.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { kernelHasFilesystem } from '../../core/os/kernel';
import { lacks } from '../support/requirements';
import { QUICK, sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';

const optionsInForce = (box) => runPeer('findmnt', '-no', 'OPTIONS', box.path('drive')).trim().split(',');

/** Makes a.hc, and has a script fill its device, which is $device. */
async function volumeFilledBy(box, size, script) {
  await box.create('a.hc', 'none', size, '--dynamic');
  const { device } = await box.mount('a.hc', '--filesystem=none');
  await box.shell(`device=${device}; PATH=$PATH:/usr/sbin; ${script}`);
  await box.ok('-d');
}

describe.skipIf(lacks('root'))('ordinary mount options', () => {
  it.each([
    ['ext4', '8M', 'nodelalloc,data=journal,grpid,resuid=1,noauto_da_alloc,nosymfollow'],
    ['btrfs', '120M', 'nodatasum,nodatacow,max_inline=1024,flushoncommit,user_subvol_rm_allowed,space_cache=v2'],
  ])('reach the driver of %s', async (filesystem, size, options) => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', filesystem, size, '--dynamic'), 'drive', `--fs-options=${options}`);
    expect(optionsInForce(box)).toEqual(expect.arrayContaining(options.split(',')));
  });

  it.skipIf(!kernelHasFilesystem('xfs'))('reach the driver of XFS', async () => {
    const box = sandbox();
    await volumeFilledBy(box, '320M', 'mkfs.xfs -q -K $device');
    await box.mount('a.hc', 'drive', '--fs-options=inode32,logbufs=4,largeio');
    expect(optionsInForce(box)).toEqual(expect.arrayContaining(['inode32', 'logbufs=4', 'largeio']));
  });

  it.each([[[]], [['--no-admin']]])('reach ntfs-3g %j', async (rights) => {
    const box = sandbox();
    const options =
      '--fs-options=windows_names,show_sys_files,streams_interface=windows,locale=en_US.UTF-8,recover,sparse';
    await box.mount(await box.create('a.hc', 'ntfs'), 'drive', options, ...rights);
    expect(fs.readdirSync(box.path('drive'))).toContain('$Boot');
    await box.shell('echo main > drive/file; echo side > drive/file:stream; ! touch "drive/what?" 2>/dev/null');
    expect([
      await box.shell('cat drive/file:stream'),
      fs.readdirSync(box.path('drive')).includes('file:stream'),
    ]).toEqual(['side\n', false]);
  });

  it('have ntfs-3g keep permissions on the volume', async () => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', 'ntfs'), 'drive', '--fs-options=permissions');
    expect(await box.shell('touch drive/file; chmod 640 drive/file; stat -c %a drive/file')).toBe('640\n');
  });

  it("of the kernel's vfat are taken whichever driver mounts it", async () => {
    const box = sandbox();
    await box.mount(await box.create('a.hc'), 'drive', '--fs-options=shortname=mixed,check=n,usefree,rodir,utf8=1');
    expect(await box.shell('echo kept > drive/file; cat drive/file')).toBe('kept\n');
  });

  it('never reach outside the volume, or bring the machine down', async () => {
    const box = userSandbox();
    await box.create('a.hc');
    const outside = ['journal_path=/dev/null', 'device=/dev/null', 'logdev=/dev/null', 'usermapping=/etc/hostname'];
    for (const option of [...outside, 'errors=panic', 'fatal_errors=panic', 'context=a:b:c', 'suid', 'dev', 'bind']) {
      expect(await box.fails('a.hc', ...QUICK, '--no-admin', `--fs-options=${option}`)).toContain(`${option} is not`);
    }
  });
});

describe.skipIf(lacks('root'))('a filesystem that Coffer cannot make', () => {
  it.skipIf(!kernelHasFilesystem('squashfs'))('is found and mounted, read-only if it takes no writes', async () => {
    const box = sandbox();
    await volumeFilledBy(box, '1M', 'mkdir in; echo kept > in/file; mksquashfs in image -quiet; cat image > $device');
    expect(await box.mount('a.hc', 'drive')).toMatchObject({ filesystem: 'squashfs', readOnly: true });
    expect(await box.shell('cat drive/file')).toBe('kept\n');
  });

  it('is named if the kernel has no driver for it', async () => {
    const box = sandbox();
    await volumeFilledBy(box, '8M', 'mkudffs $device');
    const { stderr } = await box.coffer(['a.hc', 'drive', ...QUICK]);
    const outcome = stderr.split('\n')[0] || (await box.list())[0].filesystem;
    expect(outcome).toBe(kernelHasFilesystem('udf') ? 'udf' : 'Error: This system has no driver for udf.');
  });

  it('is never one that ignores the device', async () => {
    const box = sandbox();
    await box.create('a.hc');
    for (const type of ['tmpfs', 'fuseblk', 'fuse.other']) {
      expect(await box.fails('a.hc', 'drive', ...QUICK, `--filesystem=${type}`)).toContain(`no driver for ${type}`);
    }
  });
});
