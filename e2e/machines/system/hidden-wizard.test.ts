// A hidden system, made by an ordinary user's clicks.
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { HIDDEN, OUTER, startHidden } from './hidden';
import { UEFI, WINDOW } from './layers';
import { installedMachine } from './installed-machine';
import { windowOf } from './window';

const PARTITIONS = [
  { use: '/boot', mebibytes: 256 },
  { use: '/', mebibytes: 2150 },
  { use: 'swap', mebibytes: 32 },
  { use: 'spare', mebibytes: 2300 },
];
const typing = (password) => `click Password type '${password}' click 'Confirm password' type '${password}'`;

describe.skipIf(lacks('root'))('the wizard', () => {
  const computer = installedMachine({ partitions: PARTITIONS }, [UEFI, WINDOW], { packages: ['coffer-cli', 'coffer'] });
  const { click, allowUser, startWindow, restartByClicks } = windowOf(computer);
  computer.pim = undefined;

  it('makes the outer volume and the hidden one, and logs neither by name', async () => {
    await allowUser();
    await startWindow();
    await click(`click System click 'Create Hidden' see 'Coffer copies' click Next see 'What Will Change' click Next \\
      see 'The Decoy' click Next see 'Encryption Options' click Next ${typing(OUTER)} click Format click Yes`);
    await click("see 'It is mounted as'");
    await computer.run('echo bills >/media/tester/C/bills');
    await click(`click Next see 'Hidden System Password' ${typing(HIDDEN)} click Next click 'Go without' click Next \\
      click 'I have a backup' click 'Set Up'`);
    await click("see 'Restart, and at the pretest'");
    expect(await computer.run('journalctl --output=verbose; cat /home/tester/.config/coffer/*.xml')).not.toMatch(
      /hidden.?system|create.?hidden|decoy|outer volume/i,
    );
    await restartByClicks();
  });

  it('opens by itself in the clone, and wipes the original', async () => {
    await startHidden(computer);
    await startWindow();
    await click("click 'Wipe the Original' click Yes");
    await click("see 'The original is wiped'");
    await computer.run('pkill -x coffer-app');
    await computer.expectFilesAsBefore();
    expect(await computer.markersOnDisk()).toBe(0);
  });
});
