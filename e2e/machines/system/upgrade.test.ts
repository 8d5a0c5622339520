// A system that release 0.2 has encrypted, upgraded to this build.
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { installedMachine, PASSWORD, SYSTEM } from './installed-machine';
import { UEFI } from './layers';

const PARTITIONS = [
  { use: '/boot', mebibytes: 400 },
  { use: '/', mebibytes: 900 },
  { use: 'swap', mebibytes: 32 },
];

describe.skipIf(lacks('root'))('a Debian that release 0.2 has encrypted', () => {
  const computer = installedMachine({ partitions: PARTITIONS }, [UEFI], { release: '0.2' });
  const { run, status } = computer;
  computer.folders = '/home/tester/[!.]* /usr/lib/modules';

  async function expectEncryptedStart(): Promise<void> {
    await computer.waitForStartup();
    const { stage, step, changedFiles } = await status();
    expect([stage, step, changedFiles]).toEqual(['encrypted', undefined, undefined]);
    await computer.expectFilesAsBefore();
  }

  it('is encrypted by that release', async () => {
    expect(await run('coffer --text --version')).toContain('0.2');
    await run(`${SYSTEM} --encrypt-system --force -p '${PASSWORD}' --pim=1`);
    await computer.makeRescueStick();
    await computer.restart();
    await computer.unlock();
    await computer.answer(/"begin" to encrypt/, 'begin');
    await expectEncryptedStart();
  });

  it('keeps the old initramfs as its fallback through the upgrade, and starts from a new one', async () => {
    await run('cp /boot/initrd.img-* /dev/shm/old; apt-get -y --no-install-recommends install /root/coffer-cli_*.deb');
    // apt has read its hooks before it installed Coffer's, so only its next run rebuilds the initramfs.
    await run(
      'cmp /dev/shm/old /boot/initrd.img-*; apt-get -y --no-install-recommends reinstall /root/coffer-cli_*.deb',
    );
    await run('cmp /dev/shm/old /boot/coffer/initrd.img; lsinitramfs /boot/initrd.img-* | grep etc/coffer/keymap');
    await computer.restart();
    await computer.unlock();
    await expectEncryptedStart();
  });

  it("is still opened by that release's Rescue Disk", async () => {
    await computer.machine.shutDown();
    await computer.startFromStick('s');
    await computer.unlock();
    await expectEncryptedStart();
  });
});
