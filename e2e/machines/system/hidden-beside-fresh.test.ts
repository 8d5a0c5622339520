// VeraCrypt's way, from a default Debian and through power cuts: clone, wipe the original, install a decoy.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { onHost } from '../rig/system-tree';
import { CREATE, HIDDEN, typeWrongPassword, OUTER, partition, startHidden } from './hidden';
import { firmwareOptions } from './installed-disk';
import { UEFI } from './layers';
import { installedMachine, PASSWORD, SYSTEM } from './installed-machine';

const MIB = 1024 * 1024;
const SWAP_AND_SPARE = [
  { use: 'swap', mebibytes: 32 },
  { use: 'spare', mebibytes: 1250 },
];
const WIPE = `${SYSTEM} --wipe-original-system --force`;

describe.skipIf(lacks('root'))('a hidden system', () => {
  /** What the installation of the decoy leaves alone: the outer volume and the Rescue Disk. */
  let kept: string;
  afterAll(() => kept && fs.rmSync(kept, { recursive: true }));

  describe('beside the original', () => {
    const computer = installedMachine({ partitions: [{ use: '/', mebibytes: 2150 }, ...SWAP_AND_SPARE] }, [UEFI]);
    const { run, runFailing, status } = computer;

    async function startOriginal() {
      await computer.answer(computer.prompt, '');
      await computer.answer(/Enter alone starts the system/, '');
      await computer.waitForStartup();
      await computer.expectFilesAsBefore();
    }

    it('is set up by answering its questions, through a power cut', async () => {
      expect(await runFailing(`SUDO_COMMAND='coffer --create-hidden-system' ${CREATE} --decoy=original`)).toContain(
        'sudo has',
      );
      // A backup, three defaults, two passwords with a low PIM, and the partition may be erased.
      const answers = ['y', '', '', '', ...[OUTER, HIDDEN].flatMap((password) => [password, password, '1', 'y']), 'y'];
      await run(`cp -a /etc /var/snapshot; echo 'coffer --create-hidden-system' >/root/.bash_history
        { echo '${answers.join('\n')}'; until outer=$(findmnt -nt exfat -o TARGET | grep .); do sleep 2; done
          echo bills >"$outer/bills"; echo; } |
          coffer --text --create-hidden-system &>/dev/console &`);
      await computer.machine.root.until('pgrep mkinitramfs');
      await computer.cutPowerAndStart();
      await computer.waitForStartup();
      await computer.makeRescueStick();
      await computer.restart();
      await computer.waitForStartup();
      expect(await status()).toMatchObject({ stage: 'pretest' });
    });

    it('is cloned through two more, which leave the original whole', async () => {
      await computer.restart();
      for (const moment of [/Done: (?!0\.0)[\d.]+%/, /Checking the copy/]) {
        await computer.unlock(HIDDEN);
        await computer.waitForConsole(moment);
        await computer.cutPowerAndStart();
      }
      await startOriginal();
      expect(await runFailing(WIPE)).toContain('Only the hidden system');
      await computer.restart();
      await typeWrongPassword(computer, OUTER);
      await startHidden(computer);
      expect((await status()).hidden).toEqual({ next: 'wipe-original', traces: ['/root/.bash_history'] });
      await computer.expectFilesAsBefore();
    });

    it('starts after a snapshot of the original has been restored in it', async () => {
      const ownFiles = 'cat /etc/{fstab,machine-id,coffer/*}';
      const before = await run(ownFiles);
      // Like the snapshot's initramfs, an empty one has no boot stage.
      await run('rm -r /etc/coffer; cp -a /var/snapshot/. /etc; truncate --size=0 /boot/initrd.img-*');
      await computer.restart();
      await startHidden(computer);
      expect(await run(ownFiles)).toBe(before);
      await computer.expectFilesAsBefore();
    });

    it('wipes an original that has been used since only when told to, and through a power cut', async () => {
      await computer.restart();
      await startOriginal();
      await computer.restart();
      await startHidden(computer);
      expect(await runFailing(WIPE)).toContain('has been used since');
      await run(`mount ${partition(2)} /mnt`);
      expect(await runFailing(`${WIPE} --discard-changes`)).toContain('is mounted');
      await run('umount /mnt');
      await run(`setsid --fork ${WIPE} --discard-changes &>/dev/console`);
      await computer.machine.root.until('test -e /dev/mapper/coffer-opening && sleep 10');
      await computer.cutPowerAndStart();
      await startHidden(computer);
      await computer.expectFilesAsBefore();
      expect(await run(WIPE)).toContain('The original is wiped');
      await computer.machine.shutDown();
      expect(await computer.markersOnDisk()).toBe(0);

      kept = fs.mkdtempSync(join(tmpdir(), 'coffer-machine-'));
      const { disk, starts } = computer.installed;
      await onHost('dd', `if=${disk}`, `of=${kept}/outer`, 'bs=1M', `skip=${starts.spare / MIB}`, 'count=1250');
      fs.copyFileSync(join(computer.folder, 'stick'), join(kept, 'stick'));
    });
  });

  describe('beside a new installation', () => {
    const partitions = [{ use: '/boot', mebibytes: 256 }, { use: '/', mebibytes: 1100 }, ...SWAP_AND_SPARE];
    const computer = installedMachine({ partitions }, [UEFI]);
    const { run, runFailing, status } = computer;

    it('is started by the Rescue Disk, until the decoy is encrypted', async () => {
      await computer.machine.shutDown();
      const { disk, starts } = computer.installed;
      await onHost('dd', `if=${kept}/outer`, `of=${disk}`, 'bs=1M', `seek=${starts.spare / MIB}`, 'conv=notrunc');
      fs.copyFileSync(join(kept, 'stick'), join(computer.folder, 'stick'));
      await computer.startFromStick('s');
      await startHidden(computer);
      expect((await status()).hidden.next).toBe('install-decoy');
    });

    it("is then started by the decoy's prompt, with a new password and under Secure Boot too", async () => {
      await computer.restart();
      await computer.waitForStartup();
      expect(await runFailing(`${CREATE} --keep-outer`)).toContain('already opens a hidden volume');
      await run(
        `${SYSTEM} -p '${OUTER}' --pim=1 --mount-options=ro ${partition(5)} /mnt; grep bills /mnt/bills; ${SYSTEM} -d`,
      );
      await run(`${SYSTEM} --encrypt-system --force -p '${PASSWORD}' --pim=1`);
      await computer.restart();
      await computer.unlock();
      await computer.answer(/"begin" to encrypt/, 'begin');
      await computer.waitForStartup();
      await computer.restart();
      await startHidden(computer);
      const change = (next) =>
        `${SYSTEM} --change-system-password -p '${HIDDEN}' --pim=1 --new-password='${next}' --new-pim=1`;
      for (const taken of [PASSWORD, OUTER]) expect(await runFailing(change(taken))).toContain('same password');
      await run(change('jetzt hinter acht bergen'));

      computer.installed.hardware.splice(-6, 6, ...firmwareOptions(computer.folder, true));
      await computer.restart();
      await typeWrongPassword(computer, HIDDEN);
      await startHidden(computer, 'jetzt hinter acht bergen');
      expect(await run('cat /sys/kernel/security/lockdown')).toContain('[integrity]');
      expect((await status()).hidden.next).toBe('nothing');
    });
  });
});
