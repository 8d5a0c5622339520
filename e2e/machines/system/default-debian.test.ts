// From an installation with /boot inside root, to an encrypted system and back.
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { firmwareOptions, overwrite } from './installed-disk';
import { UEFI } from './layers';
import { installedMachine, PASSWORD, SYSTEM } from './installed-machine';

const MIB = 1024 * 1024;

describe.skipIf(lacks('root'))('a default Debian', () => {
  const computer = installedMachine(
    {
      partitions: [
        { use: '/', mebibytes: 2100 },
        { use: 'swap', mebibytes: 512 },
      ],
    },
    [UEFI],
  );
  const { run, runFailing, status } = computer;

  it('is told the plan, and nothing changes', async () => {
    const state = 'sfdisk --dump "$(findmnt -no SOURCE / | tr -d 0-9)"; cksum /etc/fstab /boot/initrd*; ls /etc /boot';
    const before = await run(state);
    expect(await run(`${SYSTEM} --encrypt-system --dry-run`)).toMatch(
      /encrypted\n +\(new\) +\/boot +1\.0 GiB\n.*swap.*encrypted\n.*smaller: \/\.\nRestarts: 2.* de\.$/,
    );
    const refusal = (options) => runFailing(`${SYSTEM} --encrypt-system --force ${options}`);
    expect(await refusal(`-p '${PASSWORD}' --encryption=Kuznyechik`)).toContain('not been tested with Kuznyechik');
    expect(await refusal('-p пароль-которого-нет-на-клавишах')).toContain('cannot be typed');
    expect(await run(state)).toBe(before);
  });

  it('makes room for /boot, through power cuts while root shrinks, before /boot is moved and after', async () => {
    await run(`${SYSTEM} --encrypt-system --force -p '${PASSWORD}' --pim=1`);
    expect(await status()).toMatchObject({ stage: 'making-room' });
    await computer.makeRescueStick();
    await computer.restart();
    await computer.waitForConsole(/Making room on/);
    await computer.waitForConsole(/Done: /);
    await computer.cutPowerAndStart();
    // One cut comes with the new partition table, and one after the new loader.
    for (const moment of ['test -e /dev/disk/by-partlabel/boot', 'pgrep mkinitramfs']) {
      await computer.waitForAgent();
      await computer.machine.root.until(moment);
      await computer.cutPowerAndStart();
    }
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'pretest', hasRescueDisk: true });
    expect(await run('findmnt -no SOURCE /boot')).toMatch(/^\/dev\/vd.4$/);
  });

  it('stays as it was after a mistyped password at the pretest', async () => {
    await computer.restart();
    for (let tries = 0; tries < 3; tries++) await computer.unlock(PASSWORD.replace('z', 'y'));
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'pretest', lastStart: 'pretest-failed' });
    expect(await computer.markersOnDisk()).toBeGreaterThan(100);
  });

  it('is encrypted through five power cuts, with every file as before and no marker left', async () => {
    await computer.restart();
    await computer.unlock();
    await computer.answer(/"begin" to encrypt/, 'begin');
    for (let cuts = 0; cuts < 5; cuts++) {
      await computer.waitForConsole(/Done: (?!0\.0)[\d.]+%/);
      if (cuts === 0) {
        computer.machine.console.send('p');
        await computer.answer(/Paused.*go on now/, '');
        await computer.waitForConsole(/Done: /);
      }
      await computer.cutPowerAndStart();
      await computer.unlock();
    }
    await computer.waitForConsole(/Overwriting the old contents of swap/);
    await computer.cutPowerAndStart();
    await computer.unlock();
    await computer.waitForStartup();
    expect(await status()).toMatchObject({
      stage: 'encrypted',
      partitions: [{ device: '/dev/mapper/coffer-root' }, { device: '/dev/mapper/coffer-swap1' }],
    });
    await computer.expectFilesAsBefore();
    expect(await run('dmsetup table --showkeys; cat /proc/keys; ls /boot')).not.toMatch(
      /[0-9a-f]{64}|(logon|user) +coffer|coffer-headers/,
    );
    expect(await computer.markersOnDisk()).toBe(0);
  });

  it('hibernates', async () => {
    await run('echo awake >/run/before; dmesg --console-level info');
    await computer.machine.hibernate();
    computer.powerOn();
    await computer.unlock();
    await computer.waitForConsole(/hibernation exit/);
    expect(await run('cat /run/before')).toBe('awake');
  });

  it("keeps its unlocker through the package's removal, and takes a new password by key presses, for a favorite too", async () => {
    computer.password = 'grüne zypressen am kai 77';
    await run(`${SYSTEM} --change-system-password -p '${PASSWORD}' --pim=1 --new-password='${computer.password}' --new-pim=1
      ${SYSTEM} --create /srv/favorite.hc -p '${computer.password}' --pim=1 --size=2M --filesystem=ext4
      SUDO_UID=1000 SUDO_USER=tester ${SYSTEM} --add-system-favorite /srv/favorite.hc --slot=13
      dpkg --remove coffer-cli && exit 1; cp /boot/grub/grub.cfg /root
      sed -i 's/console=ttyS0/& console=tty0/' /boot/grub/grub.cfg`);
    await computer.restart();
    await computer.unlockByKeys();
    await run('cp /root/grub.cfg /boot/grub');
    expect(await status()).toMatchObject({ stage: 'encrypted', hasRescueDisk: false });
    expect(await run('runuser -u tester -- coffer --text --list')).toMatch(
      /^13: \/srv\/favorite\.hc \S+ \/media\/tester\/M/,
    );
    expect(await run(`${SYSTEM} --remove-system-favorite /srv/favorite.hc; cat /proc/keys`)).not.toContain('coffer');
  });

  it("is brought back by the Rescue Disk, with that day's password, when its headers and its loader are wiped", async () => {
    const [{ size }] = (await status()).partitions;
    const { disk, starts } = computer.installed;
    await computer.machine.shutDown();
    for (const at of [starts['/'], starts['/'] + size - 128 * 1024]) overwrite(disk, at, Buffer.alloc(512));
    overwrite(disk, starts['/boot/efi'], Buffer.alloc(64 * MIB));
    computer.password = PASSWORD;
    for (const key of ['h', 'l']) {
      await computer.startFromStick(key);
      await computer.unlock();
      await computer.waitForStartup();
      await run('test -w /; findmnt /boot');
      await computer.expectFilesAsBefore();
      await computer.machine.shutDown();
    }
  });

  it('starts under Secure Boot, and is decrypted for good', async () => {
    const { hardware } = computer.installed;
    const ordinary = hardware.splice(-6, 6, ...firmwareOptions(computer.folder, true));
    computer.powerOn();
    await computer.unlock();
    await computer.waitForStartup();
    expect(await run('dmesg | grep -i "secure boot"')).toContain('enabled');
    await run(`${SYSTEM} --decrypt-system`);
    hardware.splice(-6, 6, ...ordinary);
    await computer.restart();
    await computer.unlock();
    await computer.answer(/"begin" to decrypt/, 'begin');
    await computer.waitForConsole(/Done: (?!0\.0)[\d.]+%/);
    await computer.cutPowerAndStart();
    await computer.unlock();
    await computer.waitForStartup();
    await computer.restart();
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'plain' });
    expect(await run('lsinitramfs /boot/initrd.img-*')).not.toContain('coffer');
    await computer.expectFilesAsBefore();
    await run('dpkg --remove coffer-cli');
  });
});
