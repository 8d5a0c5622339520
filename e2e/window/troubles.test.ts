import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { mockDesktop } from '../support/desktop';
import { ON_DISPLAY } from '../support/display';
import { lacks } from '../support/requirements';
import { MIB, PASSWORD, QUICK, sandbox } from '../support/sandbox';
import {
  answer,
  checkAccessible,
  dialogOf,
  driveRow,
  enterCredentials,
  launchWindow,
  openPasswordDialog,
  press,
  see,
  SOON,
} from '../support/window';

function smallDisk(box) {
  runPeer('mkfs.ext4', '-q', box.image('host.img', 32 * MIB));
  return box.mountOwn('host', 'mount', '-o', 'loop', box.path('host.img'));
}

describe.skipIf(lacks('root'))('the window', () => {
  it('waits for no stalled volume: it says so, and a lock still dismounts the others', async () => {
    const box = sandbox();
    const desktop = await mockDesktop(box);
    const host = smallDisk(box);
    await box.mount(await box.create('host/slow.hc', 'exfat'), 'slow', '--slot=C', '--no-admin');
    const inner = await box.create('slow/inner.hc', 'fat', '1M');
    await box.mount(await box.create('well.hc'), '--slot=D');
    const { page } = await launchWindow(box, {
      preferences: { DismountOnSessionLocked: 1 },
      favorites: [{ path: inner, mountpoint: 'E:\\' }],
    });
    runPeer('fsfreeze', '--freeze', host);
    // Closing a file waits until its changes have reached the host, so this ends only after the thaw.
    const touching = box.run('touch', ['slow/precious']);
    try {
      await see(driveRow(page, 'C')).toContainText('Waiting for its disk');
      await checkAccessible(page, 'waiting');
      await driveRow(page, 'E').dblclick();
      await answer(page, `${inner} does not answer`);

      await driveRow(page, 'E').dblclick();
      await see(dialogOf(page, 'Waiting for the disk')).toContainText(inner);
      await desktop.lock();
      await see(dialogOf(page)).toBeHidden();
      await see(driveRow(page, 'D')).toHaveText('D:');
      await expect.poll(desktop.notifications, SOON).toContain('C: is still being saved');
      expect(desktop.notifications()).not.toContain('CloseNotification');
    } finally {
      runPeer('fsfreeze', '--unfreeze', host);
    }
    // Only its end is awaited, since the lock has dismounted its volume by force meanwhile.
    await touching;
    await see(driveRow(page, 'C')).toHaveText('C:');
    await expect.poll(desktop.notifications, SOON).toContain('CloseNotification');
  });

  it('says that a slow dismount goes on only for as long as it does', async () => {
    const box = sandbox();
    const host = smallDisk(box);
    await box.mount(await box.create('host/slow.hc', 'exfat'), 'slow', '--slot=C', '--no-admin');
    const { page } = await launchWindow(box);
    runPeer('fsfreeze', '--freeze', host);
    const touching = box.run('touch', ['slow/precious']);
    try {
      await see(driveRow(page, 'C')).toContainText('Waiting for its disk');
      await box.raw(['--action=force-dismount-all-wipe'], { env: ON_DISPLAY });
      await see(dialogOf(page)).toContainText('C: is still being saved');
    } finally {
      runPeer('fsfreeze', '--unfreeze', host);
    }
    await touching;
    await see(driveRow(page, 'C')).toHaveText('C:');
    await see(dialogOf(page)).toBeHidden();
  });

  it('tells of a full host, a replaced container and a dead driver, and offers to force a held dismount', async () => {
    const box = sandbox();
    const desktop = await mockDesktop(box);
    box.mountOwn('host', 'mount', '-t', 'tmpfs', '-o', 'size=16m', 'tmpfs');
    // A removable volume writes its changes out at once, with no program to keep it busy.
    await box.mount(
      await box.create('host/full.hc', 'ext4', '60M', '--dynamic'),
      'full',
      '--slot=C',
      '-m',
      'removable',
    );
    await box.mount(await box.create('synced.hc'), 'synced', '--slot=D');
    const { serverPid } = await box.mount(await box.create('dead.hc', 'ext4'), 'dead', '--slot=E', '--no-admin');
    await box.shell('echo work > synced/file; sync synced/file; rm synced.hc');
    process.kill(Number(runPeer('pgrep', '--parent', String(serverPid), 'fuse2fs')), 'SIGKILL');
    await expect(box.shell('cat /dev/zero > host/filler')).rejects.toThrow('No space left');
    await box.shell('head -c 4M /dev/zero > full/file');
    const { page } = await launchWindow(box);
    const told: string[] = [];
    const warnings = async () => {
      for (const text of await page.getByRole('alertdialog').allTextContents()) {
        told.push(text);
        await press(dialogOf(page), 'OK');
      }
      return told.join() + desktop.notifications();
    };
    for (const words of ['The disk under C: is full', 'Your work is kept in', 'driver of E: has stopped']) {
      await expect.poll(warnings, SOON).toContain(words);
    }
    await see(driveRow(page, 'C')).toContainText('Writes wait for room');
    await see(driveRow(page, 'D')).toContainText('Kept as synced (kept');
    await see(driveRow(page, 'E')).toContainText('Its driver has stopped');
    await checkAccessible(page, 'host-troubles');

    await driveRow(page, 'C').click();
    await page.keyboard.press('Enter');
    await see(dialogOf(page)).toContainText('writes to the volume are waiting');
    await checkAccessible(page, 'held-dismount');
    await press(dialogOf(page), 'Force Dismount');
    await answer(page, 'As after a power cut');
    await see(driveRow(page, 'C')).toHaveText('C:');
  });

  it('offers the partitions of a volume, warns of a full disk, and tells the desktop of no hidden volume', async () => {
    const box = sandbox();
    const desktop = await mockDesktop(box);
    const path = await box.create('a.hc', 'none', '8M');
    const { device } = await box.mount(path, '--filesystem=none', '--no-admin');
    await box.shell(`printf '2048,2M,c\\n6144,2M,c' | /sbin/sfdisk --no-reread --no-tell-kernel ${device}`);
    await box.shell(`truncate -s 2M part; /sbin/mkfs.fat part
      for at in 1 3; do dd if=part of=${device} bs=1M seek=$at conv=notrunc,fsync; mcopy -oi part /etc/passwd ::second; done`);
    await box.ok('-d');
    const { page } = await launchWindow(box);
    await enterCredentials(await openPasswordDialog(page, path), PASSWORD);
    await press(page, 'OK');
    await page.getByRole('radio', { name: 'Partition 2 (FAT)' }).check();
    await checkAccessible(page, 'partitions');
    await press(dialogOf(page, 'Choose a Partition'), 'OK');
    await see(driveRow(page, 'M')).toContainText('/media/root/M');
    expect(await box.shell('ls /media/root/M')).toBe('second\n');

    await box.create('outer.hc', 'fat', '4M');
    const hidden = 'the other long passphrase';
    await box.ok(
      '-c',
      'outer.hc',
      '--volume-type=hidden',
      '--size=2M',
      '--filesystem=fat',
      ...QUICK,
      '-p',
      hidden,
      '--force',
    );
    await box.mount('outer.hc', 'outer', `--protection-password=${hidden}`, '--protection-pim=1');
    await expect(box.shell('cat /dev/zero > outer/brim')).rejects.toThrow();
    await answer(page, 'would have damaged the hidden volume');
    await box.raw(['--action=dismount-all']);
    await answer(page, 'refused to protect the hidden volume');
    expect(await box.list()).toEqual([]);
    expect(desktop.notifications()).not.toMatch(/hidden|refused|still open|latest changes/);

    smallDisk(box);
    await box.mount(await box.create('host/large.hc', 'exfat', '100M', '--dynamic'), '--slot=L');
    await see(driveRow(page, 'L')).toContainText('Its disk is nearly full');
    const warnings = async () => desktop.notifications() + (await page.getByRole('alertdialog').allTextContents());
    await expect.poll(warnings, SOON).toContain('The disk under L: is nearly full');
  });
});
