// A default Debian whose prompt is drawn by the theme of its desktops, and answered on the keyboard.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { overwrite } from './installed-disk';
import { installedMachine, PASSWORD, SYSTEM } from './installed-machine';
import { LVM_WITH_THEME, UEFI } from './layers';

const MIB = 1024 * 1024;
const PARTITIONS = [
  { use: '/', mebibytes: 2200 },
  { use: 'swap', mebibytes: 32 },
];
const NEW_PASSWORD = 'grüne zypressen am kai 77';
/** With its debug lines on the serial port, Plymouth tells a test what it has been asked to draw. */
const THEMED = ' console=tty0 splash plymouth.ignore-serial-consoles plymouth.debug=stream:/dev/ttyS0';

describe.skipIf(lacks('root'))("a default Debian with its desktops' theme", () => {
  const computer = installedMachine({ partitions: PARTITIONS }, [UEFI, LVM_WITH_THEME]);
  const { run, status } = computer;
  computer.folders = '/home/tester/[!.]* /usr/lib/modules';

  async function answerOnScreen(name: string, keys: string): Promise<void> {
    await computer.waitForConsole(/got password request/);
    await sleep(12_000);
    await computer.screenshot(`boot-${name}`);
    await computer.pressKeys(`${keys}\n`);
  }
  async function expectSoundStart(): Promise<void> {
    await computer.waitForStartup();
    const { stage, step, waiting, changedFiles } = await status();
    expect([stage, step, waiting, changedFiles]).toEqual(['encrypted', undefined, undefined, undefined]);
    await computer.expectFilesAsBefore();
  }

  it('is set up, and gets a /boot', async () => {
    await run(`${SYSTEM} --encrypt-system --force -p '${PASSWORD}' --pim=1`);
    await computer.makeRescueStick();
    await run('plymouth-set-default-theme ceratopsian');
    await computer.restart();
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'pretest' });
  });

  it('is encrypted after a wrong password, and paused on the way', async () => {
    await run(`plymouth-set-default-theme details; sed -i 's|console=ttyS0|&${THEMED}|' /boot/grub/grub.cfg`);
    await computer.restart();
    await answerOnScreen('pretest', 'falsch');
    await answerOnScreen('pim', '1');
    await answerOnScreen('wrong-password', PASSWORD);
    await answerOnScreen('pim', '1');
    await answerOnScreen('begin', 'begin');
    await computer.waitForConsole(/Done: (?!0\.0)[\d.]+%/);
    await sleep(3000);
    await computer.screenshot('boot-progress');
    await computer.pressKeys('p');
    await answerOnScreen('paused', '');
    await expectSoundStart();
    await run(`sed -i 's|${THEMED}||' /boot/grub/grub.cfg`);
  });

  it('takes a new password once that has been typed at the prompt', async () => {
    await run(
      `${SYSTEM} --change-system-password -p '${PASSWORD}' --pim=1 --new-password='${NEW_PASSWORD}' --new-pim=1`,
    );
    computer.password = NEW_PASSWORD;
    await computer.restart();
    await computer.unlock();
    await expectSoundStart();
    expect(await status()).toMatchObject({ lastStart: 'password-changed', hasRescueDisk: false });
  });

  it('is repaired by its first Rescue Disk after it has lost /boot and the EFI system partition', async () => {
    const [{ size }] = (await status()).partitions;
    const { disk, starts } = computer.installed;
    await computer.machine.shutDown();
    // /boot lies right behind root.
    for (const at of [starts['/boot/efi'], starts['/'] + size]) overwrite(disk, at, Buffer.alloc(64 * MIB));
    await computer.startFromStick('l');
    await computer.unlock();
    await expectSoundStart();
    await computer.restart();
    await computer.unlock();
    await expectSoundStart();
  });
});
