// A German laptop with Debian 12, from its encryption by clicks, through the years, to its decryption.
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { onHost, type SystemTree } from '../rig/system-tree';
import { overwrite } from './installed-disk';
import { DISK, installedMachine, PASSWORD, STICK, SYSTEM } from './installed-machine';
import { GERMAN_LAPTOP, SECOND_KERNEL, UEFI } from './layers';
import { makeMirror } from './local-mirror';
import { windowOf } from './window';

const MIB = 1024 * 1024;
/** As the installer's guided layout has them, after the EFI system partition. */
const PARTITIONS = [
  { use: '/', mebibytes: 4600 },
  { use: 'swap', mebibytes: 976 },
];
const NEW_PASSWORD = 'grüne zypressen am kai 77';
const EXTERNAL = '/dev/disk/by-id/virtio-external-part1';
const APT = 'DEBIAN_FRONTEND=noninteractive apt-get -y --no-install-recommends -o Dpkg::Options::=--force-confold';

/** Returns QEMU's options for an external disk that holds Debian 13's packages, and has room for a snapshot. */
async function externalDisk(system: SystemTree, folder: string): Promise<string[]> {
  const [files, disk] = ['external-files', 'external'].map((name) => join(folder, name));
  await makeMirror(system, 'trixie', ['full-upgrade', 'full-upgrade dracut'], files);
  await onHost('sh', '-c', 'truncate --size=6G "$0" && echo 2048, | sfdisk -q "$0"', disk);
  await onHost('mke2fs', '-qF', '-t', 'ext4', '-E', `offset=${MIB},nodiscard`, '-d', files, disk, '6000M');
  fs.rmSync(files, { recursive: true });
  const drive = `if=none,id=external,format=raw,cache=unsafe,file=${disk}`;
  return ['-drive', drive, '-device', 'virtio-blk-pci,drive=external,serial=external'];
}

describe.skipIf(lacks('root'))('a laptop', () => {
  const computer = installedMachine({ partitions: PARTITIONS }, [UEFI, GERMAN_LAPTOP, SECOND_KERNEL], {
    suite: 'bookworm',
    packages: ['coffer-cli', 'coffer'],
    moreHardware: externalDisk,
  });
  const { run, status } = computer;
  const { click, allowUser, startWindow, restartByClicks } = windowOf(computer);
  computer.folders = '/home/tester/[!.]* /usr/lib/coffer';

  /** Waits for the theme to draw a question, and answers on the keyboard. With a name, it keeps a picture first. */
  async function answerOnScreen(keys: string, name?: string): Promise<void> {
    await computer.waitForConsole(/got password request/);
    await sleep(8000);
    if (name) await computer.screenshot(`boot-${name}`);
    await computer.pressKeys(`${keys}\n`);
  }
  async function expectSoundStart(): Promise<void> {
    await computer.waitForStartup();
    const { stage, step, waiting, changedFiles } = await status();
    expect([stage, step, waiting, changedFiles]).toEqual(['encrypted', undefined, undefined, undefined]);
    await computer.expectFilesAsBefore();
  }
  async function restartAndUnlock(name?: string): Promise<void> {
    await computer.restart();
    await answerOnScreen(computer.password, name);
    await expectSoundStart();
    expect(await run('cat /proc/cmdline')).not.toContain('coffer.fallback');
  }

  it('is set up in the wizard, with a Rescue Disk, after Timeshift has taken a snapshot', async () => {
    await allowUser();
    await run(`timeshift --create --rsync --scripted --snapshot-device $(realpath ${EXTERNAL})`);
    await startWindow();
    await click(`click System click 'Encrypt System' see 'Coffer can encrypt' click Next see 'What Will Change' click Next \\
      see 'Encryption Options' click Next click Password type '${PASSWORD}' click 'Confirm password' type '${PASSWORD}' click Next \\
      click 'USB stick' type ${STICK} click Next click Yes see 'Wipe Mode' click Next click 'I have a backup' click 'Set Up'`);
    await click("see 'Restart, with the power supply'");
    expect(await status()).toMatchObject({ stage: 'making-room', hasRescueDisk: true });
    expect(await run('ls /home/tester/.config/autostart')).toMatch(/coffer/i);
    await restartByClicks();
    await computer.waitForStartup();
    await startWindow();
    await click("see 'Nothing is encrypted yet'");
  });

  it('is encrypted after a wrong password, and paused on the way', async () => {
    await restartByClicks();
    await answerOnScreen('falsch', 'pretest');
    await answerOnScreen(PASSWORD, 'wrong-password');
    await answerOnScreen('begin', 'begin');
    await computer.waitForConsole(/[1-9]\d[.,]\d[^\n]{0,3}%/);
    await computer.screenshot('boot-progress');
    await computer.pressKeys('p');
    await answerOnScreen('', 'paused');
    await expectSoundStart();
    await startWindow();
    await click("see 'The system is encrypted' see 'This system'");
    await run('pkill -x coffer-app');
    expect(await computer.markersOnDisk()).toBe(0);
  });

  it('takes a second kernel', async () => {
    await run(`${APT} install /root/linux-image-*.deb`);
    await restartAndUnlock();
    expect(await run('uname -r')).toContain('cloud');
  });

  it(
    'is upgraded to Debian 13, with its kernel and its GRUB',
    async () => {
      await run(`mount ${EXTERNAL} /mnt; echo 'deb [trusted=yes] file:/mnt ./' >/etc/apt/sources.list; apt-get update`);
      await computer.machine.root.run(`${APT} full-upgrade`, 2 * 3600);
      await restartAndUnlock('debian-13');
      expect(await run('uname -r; grub-install --version')).toMatch(/deb13.*\n.*deb13/);
      await run('cmp /boot/efi/EFI/{BOOT,debian}/grubx64.efi');
    },
    3 * 3600_000,
  );

  it('moves to dracut', async () => {
    await run(`mount ${EXTERNAL} /mnt; ${APT} purge 'linux-image-6.1.*'; ${APT} install dracut`);
    await restartAndUnlock('dracut');
    await run('journalctl -b -t systemd | grep -c dracut');
  });

  it('has the snapshot from before the encryption restored', async () => {
    await computer.machine.shutDownBy(() =>
      run(`snapshot=$(timeshift --list | grep -oE '[0-9-]{10}_[0-9-]{8}' | tail -1)
        timeshift --restore --snapshot $snapshot --yes --grub-device $(realpath ${DISK}) < <(yes '') &>/dev/ttyS0`),
    );
    computer.powerOn();
    await answerOnScreen(PASSWORD);
    await expectSoundStart();
    expect(await run('uname -r; cat /etc/debian_version')).toMatch(/^6\.1\..*\n12\./);
  });

  it('hibernates', async () => {
    await run('echo awake >/run/before; dmesg --console-level info');
    await computer.machine.hibernate();
    computer.powerOn();
    await answerOnScreen(PASSWORD);
    await computer.waitForConsole(/hibernation exit/);
    expect(await run('cat /run/before')).toBe('awake');
    await computer.expectFilesAsBefore();
  });

  it('takes a new password once that has been typed at the prompt', async () => {
    await run(`${SYSTEM} --change-system-password -p '${PASSWORD}' --new-password='${NEW_PASSWORD}'`);
    computer.password = NEW_PASSWORD;
    await restartAndUnlock('new-password');
    expect(await status()).toMatchObject({ lastStart: 'password-changed', hasRescueDisk: false });
  });

  it('is repaired by its first Rescue Disk after it has lost /boot and the EFI system partition', async () => {
    const [{ size }] = (await status()).partitions;
    const { disk, starts } = computer.installed;
    await computer.machine.shutDown();
    // /boot lies right behind root.
    for (const at of [starts['/boot/efi'], starts['/'] + size]) overwrite(disk, at, Buffer.alloc(64 * MIB));
    await computer.startFromStick('l');
    // The disk was made while the system ran without its theme, and so asks on the serial port.
    await computer.answer(/Geben Sie das Passwort/, NEW_PASSWORD);
    await computer.answer(/Geben Sie den PIM/, '');
    await expectSoundStart();
    await restartAndUnlock();
  });

  it('is decrypted', async () => {
    await run(`${SYSTEM} --decrypt-system`);
    await computer.restart();
    await answerOnScreen(NEW_PASSWORD);
    await answerOnScreen('begin', 'decrypt');
    await computer.waitForStartup();
    await computer.restart();
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'plain' });
    await computer.expectFilesAsBefore();
  });
});
