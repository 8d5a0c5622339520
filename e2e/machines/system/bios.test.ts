// BIOS, an MBR, dracut, root on Btrfs, and /home in a logical partition.
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { overwrite } from './installed-disk';
import { BIOS_WITH_DRACUT } from './layers';
import { installedMachine, PASSWORD, SYSTEM } from './installed-machine';

const PARTITIONS = [
  { use: '/', mebibytes: 2300, btrfs: true },
  { use: '/home', mebibytes: 64 },
  { use: 'swap', mebibytes: 512 },
];

describe.skipIf(lacks('root'))('a Debian with BIOS, dracut and Btrfs', () => {
  const computer = installedMachine({ partitions: PARTITIONS, bios: true }, [BIOS_WITH_DRACUT]);
  const { run, status } = computer;

  it('mounts its favorites before it is encrypted: by a keyfile, by asking, and not one that is gone', async () => {
    const options = '--pim=1 --hash=sha512';
    await run(`cd /srv; head -c 64 /dev/urandom >key; touch gone.hc; export SUDO_UID=1000 SUDO_USER=tester
      ${SYSTEM} --create keyed.hc -k key ${options} --size=2M --filesystem=ext4
      ${SYSTEM} --create asked.hc -p '${PASSWORD}' ${options} --size=2M --filesystem=ext4
      for each in gone.hc 'keyed.hc -k key --admin-only' asked.hc; do ${SYSTEM} ${options} --add-system-favorite $each; done
      rm gone.hc`);
    await computer.restart();
    await computer.answer(/password for \/srv\/asked\.hc/, PASSWORD);
    await computer.waitForStartup();
    expect(await run('runuser -u tester -- sh -c "touch /media/tester/D/mine; coffer -t -l"')).toMatch(
      /^5: \/srv\/asked\.hc [^\n]*$/,
    );
  });

  it('starts without one that nobody answers for', async () => {
    await computer.restart();
    await computer.waitForConsole(/password for \/srv\/asked\.hc/);
    await computer.waitForStartup();
    expect(await run(`${SYSTEM} --list`)).toMatch(/^4: \/srv\/keyed\.hc [^\n]*$/);
    await run(`for each in gone keyed asked; do ${SYSTEM} --remove-system-favorite /srv/$each.hc; done`);
  });

  it('is encrypted after one restart', async () => {
    await run(`${SYSTEM} --encrypt-system -f -p '${PASSWORD}' --pim=1`);
    expect(await status()).toMatchObject({ stage: 'pretest' });
    await computer.makeRescueStick();
    await computer.restart();
    await computer.unlock();
    await computer.answer(/"begin" to encrypt/, 'begin');
    await computer.waitForStartup();
    expect(await run('findmnt -no SOURCE /; findmnt -no SOURCE /home')).toBe(
      '/dev/mapper/coffer-root[/@rootfs]\n/dev/mapper/coffer-data1',
    );
    await computer.expectFilesAsBefore();
    expect(await computer.markersOnDisk()).toBe(0);
  });

  it('is given another key derivation and another question, and hibernates', async () => {
    await run(`${SYSTEM} --change-system-password -p '${PASSWORD}' --pim=1 --new-password='${PASSWORD}' --new-pim=1 --new-hash=sha256
      ${SYSTEM} --set-system-prompt='Who goes there?'; echo awake >/run/before; dmesg --console-level info`);
    await computer.machine.hibernate();
    computer.powerOn();
    await computer.answer(/Who goes there/, PASSWORD);
    await computer.answer(/Enter the PIM/, '1');
    await computer.waitForConsole(/hibernation exit/);
    expect(await run('cat /run/before')).toBe('awake');
    expect(await status()).toMatchObject({ kdf: 'sha256' });
  });

  it('has its loader restored by a Rescue Disk from before that', async () => {
    await computer.machine.shutDown();
    overwrite(computer.installed.disk, 0, Buffer.alloc(440));
    await computer.startFromStick('l');
    await computer.unlock();
    await computer.waitForStartup();
    await run(`sed -i 's/console=ttyS0/& console=tty0/' /boot/grub/grub.cfg`);
    await computer.restart();
    await computer.unlockByKeys();
    expect(await status()).toMatchObject({ stage: 'encrypted' });
  });
});
