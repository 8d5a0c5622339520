// A default Debian, encrypted by an ordinary user's clicks, at the default PIM.
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { UEFI, WINDOW } from './layers';
import { installedMachine, PASSWORD, STICK } from './installed-machine';
import { windowOf } from './window';

const PARTITIONS = [
  { use: '/', mebibytes: 3200 },
  { use: 'swap', mebibytes: 32 },
];

describe.skipIf(lacks('root'))('the wizard', () => {
  const computer = installedMachine({ partitions: PARTITIONS }, [UEFI, WINDOW], ['coffer-cli', 'coffer']);
  const { run, status } = computer;
  computer.pim = undefined;

  const { click, allowUser, startWindow, restartByClicks } = windowOf(computer);

  it('sets it up, with a Rescue Disk', async () => {
    await allowUser();
    await startWindow();
    await click(`click System click 'Encrypt System' see 'Coffer can encrypt' click Next see 'What Will Change' click Next \\
      see 'Encryption Options' click Next click Password type '${PASSWORD}' click 'Confirm password' type '${PASSWORD}' click Next \\
      click 'USB stick' type ${STICK} click Next click Yes see 'Wipe Mode' click Next click 'I have a backup' click 'Set Up'`);
    await click("see 'Restart, with the power supply'");
    expect(await status()).toMatchObject({ stage: 'making-room', hasRescueDisk: true });
    expect(await run('ls /home/tester/.config/autostart')).toMatch(/coffer/i);
    await restartByClicks();
  });

  it('says where things stand after each restart, until all is encrypted', async () => {
    await computer.waitForStartup();
    await startWindow();
    await click("see 'Nothing is encrypted yet'");
    await restartByClicks();
    await computer.unlock();
    await computer.answer(/"begin" to encrypt/, 'begin');
    await computer.waitForStartup();
    await startWindow();
    await click("see 'The system is encrypted' see 'This system'");
    await run('pkill -x coffer-app');
    await computer.expectFilesAsBefore();
    expect(await computer.markersOnDisk()).toBe(0);
  });

  it('starts with a new kernel, and reports how long the unlocking takes beside cryptsetup', async () => {
    await run('dpkg --install /root/linux-image-*.deb');
    await computer.restart();
    await computer.unlock();
    const asked = performance.now();
    await computer.waitForConsole(/Starting the system/);
    const ours = (performance.now() - asked) / 1000;
    await computer.waitForStartup();
    expect(await run('uname -r')).toContain('cloud');
    const theirs =
      await run(`device=$(losetup --find --show --read-only /dev/disk/by-partuuid/${(await status()).partitions[0].id})
      TIMEFORMAT=%R; time cryptsetup open --readonly --type tcrypt --hash sha512 --cipher aes $device peer <<<'${PASSWORD}'`);
    console.log(`Unlocking at boot: ${ours.toFixed(1)} s. cryptsetup open: ${theirs} s.`);
  });
});
