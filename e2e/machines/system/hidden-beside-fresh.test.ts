// VeraCrypt's way, from a default Debian and through power cuts: clone, wipe the original, install a decoy.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { onHost } from '../rig/system-tree';
import { CREATE, HIDDEN, mistype, OUTER, partition, startHidden } from './hidden';
import { firmwareOptions } from './installed';
import { UEFI } from './layers';
import { ownerOf, PASSWORD, SYSTEM } from './owner';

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
    const owner = ownerOf({ partitions: [{ use: '/', mebibytes: 2150 }, ...SWAP_AND_SPARE] }, [UEFI]);
    const { run, runFailing, status } = owner;

    async function startOriginal() {
      await owner.answer(owner.prompt, '');
      await owner.answer(/Enter alone starts the system/, '');
      await owner.comesUp();
      await owner.expectFilesAsBefore();
    }

    it('is set up by answering its questions, through a power cut', async () => {
      expect(await runFailing(`SUDO_COMMAND='coffer --create-hidden-system' ${CREATE} --decoy=original`)).toContain(
        'sudo has',
      );
      // A backup, three defaults, two passwords with a low PIM, and the partition may be erased.
      const answers = ['y', '', '', '', ...[OUTER, HIDDEN].flatMap((password) => [password, password, '1', 'y']), 'y'];
      await run(`echo 'coffer --create-hidden-system' >/root/.bash_history
        { echo '${answers.join('\n')}'; until outer=$(findmnt -nt exfat -o TARGET | grep .); do sleep 2; done
          echo bills >"$outer/bills"; echo; } |
          coffer --text --create-hidden-system &>/dev/console &`);
      await owner.machine.root.until('pgrep mkinitramfs');
      await owner.cutPowerAndStart();
      await owner.comesUp();
      await owner.makeRescueStick();
      await owner.restart();
      await owner.comesUp();
      expect(await status()).toMatchObject({ stage: 'pretest' });
    });

    it('is cloned through two more, which leave the original whole', async () => {
      await owner.restart();
      for (const moment of [/Done: (?!0\.0)[\d.]+%/, /Checking the copy/]) {
        await owner.unlock(HIDDEN);
        await owner.hear(moment);
        await owner.cutPowerAndStart();
      }
      await startOriginal();
      expect(await runFailing(WIPE)).toContain('Only the hidden system');
      await owner.restart();
      await mistype(owner, OUTER);
      await startHidden(owner);
      expect((await status()).hidden).toEqual({ next: 'wipe-original', traces: ['/root/.bash_history'] });
      await owner.expectFilesAsBefore();
    });

    it('wipes an original that has been used since only when told to, and through a power cut', async () => {
      await owner.restart();
      await startOriginal();
      await owner.restart();
      await startHidden(owner);
      expect(await runFailing(WIPE)).toContain('has been used since');
      await run(`mount ${partition(2)} /mnt`);
      expect(await runFailing(`${WIPE} --discard-changes`)).toContain('is mounted');
      await run('umount /mnt');
      await run(`setsid --fork ${WIPE} --discard-changes &>/dev/console`);
      await owner.machine.root.until('test -e /dev/mapper/coffer-opening && sleep 10');
      await owner.cutPowerAndStart();
      await startHidden(owner);
      await owner.expectFilesAsBefore();
      expect(await run(WIPE)).toContain('The original is wiped');
      await owner.machine.shutDown();
      expect(await owner.markersOnDisk()).toBe(0);

      kept = fs.mkdtempSync(join(tmpdir(), 'coffer-machine-'));
      const { disk, starts } = owner.installed;
      await onHost('dd', `if=${disk}`, `of=${kept}/outer`, 'bs=1M', `skip=${starts.spare / MIB}`, 'count=1250');
      fs.copyFileSync(join(owner.folder, 'stick'), join(kept, 'stick'));
    });
  });

  describe('beside a new installation', () => {
    const partitions = [{ use: '/boot', mebibytes: 256 }, { use: '/', mebibytes: 1100 }, ...SWAP_AND_SPARE];
    const owner = ownerOf({ partitions }, [UEFI]);
    const { run, runFailing, status } = owner;

    it('is started by the Rescue Disk, until the decoy is encrypted', async () => {
      await owner.machine.shutDown();
      const { disk, starts } = owner.installed;
      await onHost('dd', `if=${kept}/outer`, `of=${disk}`, 'bs=1M', `seek=${starts.spare / MIB}`, 'conv=notrunc');
      fs.copyFileSync(join(kept, 'stick'), join(owner.folder, 'stick'));
      await owner.startFromStick('s');
      await startHidden(owner);
      expect((await status()).hidden.next).toBe('install-decoy');
    });

    it("is then started by the decoy's prompt, with a new password and under Secure Boot too", async () => {
      await owner.restart();
      await owner.comesUp();
      expect(await runFailing(`${CREATE} --keep-outer`)).toContain('already opens a hidden volume');
      await run(
        `${SYSTEM} -p '${OUTER}' --pim=1 --mount-options=ro ${partition(5)} /mnt; grep bills /mnt/bills; ${SYSTEM} -d`,
      );
      await run(`${SYSTEM} --encrypt-system --force -p '${PASSWORD}' --pim=1`);
      await owner.restart();
      await owner.unlock();
      await owner.answer(/"begin" to encrypt/, 'begin');
      await owner.comesUp();
      await owner.restart();
      await startHidden(owner);
      const change = (next) =>
        `${SYSTEM} --change-system-password -p '${HIDDEN}' --pim=1 --new-password='${next}' --new-pim=1`;
      for (const taken of [PASSWORD, OUTER]) expect(await runFailing(change(taken))).toContain('same password');
      await run(change('jetzt hinter acht bergen'));

      owner.installed.hardware.splice(-6, 6, ...firmwareOptions(owner.folder, true));
      await owner.restart();
      await mistype(owner, HIDDEN);
      await startHidden(owner, 'jetzt hinter acht bergen');
      expect(await run('cat /sys/kernel/security/lockdown')).toContain('[integrity]');
      expect((await status()).hidden.next).toBe('nothing');
    });
  });
});
