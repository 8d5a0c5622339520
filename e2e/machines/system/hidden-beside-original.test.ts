// A hidden system whose decoy is the original, beside two twins that have only an ordinary volume in that partition.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { onHost } from '../rig/system-tree';
import { blocksOf, differences, firmwareVariables, isNoise, extractPartitions } from './disk-comparison';
import { CREATE, HIDDEN, typeWrongPassword, OUTER, partition, startHidden } from './hidden';
import { SCRATCH_IN_MEMORY, SECOND_KERNEL, UEFI } from './layers';
import { DISK, installedMachine, PASSWORD, STICK, SYSTEM } from './installed-machine';

const MIB = 1024 * 1024;
const PARTITIONS = [
  { use: '/boot', mebibytes: 256 },
  { use: '/', mebibytes: 1400 },
  { use: 'swap', mebibytes: 64 },
  { use: 'spare', mebibytes: 1520 },
];
const TWINS = ['twin-a', 'twin-b'];
const SPARE = partition(5);
const AS_OUTER = `${SYSTEM} -p '${OUTER}' --pim=1 --hash=sha512`;
const UPGRADE = 'dpkg --install /root/linux-image-*.deb';

describe.skipIf(lacks('root'))('a hidden system', () => {
  const computer = installedMachine({ partitions: PARTITIONS }, [UEFI, SECOND_KERNEL, SCRATCH_IN_MEMORY]);
  const { run, runFailing, status } = computer;
  const at = (name: string) => join(computer.folder, name);
  const refusals = [];
  let decoyVariables: string[];

  async function copyMachine(from: string, to: string) {
    for (const name of ['disk', 'variables']) await onHost('cp', '--sparse=always', at(from + name), at(to + name));
  }
  function changedVariables() {
    const [before, after] = ['before-variables', 'variables'].map((name) => firmwareVariables(at(name)));
    expect(after).toHaveProperty('BootOrder');
    return Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
  }
  async function setUp(command: string) {
    computer.powerOn();
    await computer.waitForStartup();
    await run(`${AS_OUTER} --create ${SPARE} --filesystem=exfat --force; ${AS_OUTER} ${SPARE} /mnt
      echo bills >/mnt/bills; ${SYSTEM} --dismount; ${command} -p '${PASSWORD}' --pim=1`);
    await computer.restart();
  }
  async function encryptDecoy() {
    await computer.unlock();
    await computer.answer(/"begin" to encrypt/, 'begin');
    await computer.waitForStartup();
    await computer.machine.shutDown();
  }
  async function useDecoy(name: string) {
    await copyMachine('', 'before-');
    computer.powerOn();
    refusals.push([
      await typeWrongPassword(computer, 'a password of nobody at all'),
      await typeWrongPassword(computer, OUTER),
    ]);
    await computer.unlock();
    await computer.waitForStartup();
    expect(await status()).not.toHaveProperty('hidden');
    await computer.expectFilesAsBefore();
    await computer.machine.shutDown();
    decoyVariables = changedVariables();
    const { disk, starts } = computer.installed;
    const extent = (use) => [starts[use], (PARTITIONS.find((each) => each.use === use)?.mebibytes ?? 64) * MIB];
    const extents = { esp: extent('/boot/efi'), boot: extent('/boot'), root: extent('/'), spare: extent('spare') };
    await extractPartitions({ disk, extents, passwords: { root: PASSWORD, spare: OUTER } }, at(name));
  }

  it('is cloned by its password at the pretest, with every file of the original', async () => {
    const identity = 'cat /etc/machine-id; findmnt -no UUID /';
    const original = (await run(identity)).split('\n');
    await computer.machine.shutDown();
    await copyMachine('', 'new-');
    await setUp(`${CREATE} --keep-outer --decoy=original`);
    await startHidden(computer);
    expect((await status()).hidden).toEqual({ next: 'encrypt-original', traces: [] });
    await computer.expectFilesAsBefore();
    for (const line of (await run(identity)).split('\n')) expect(original).not.toContain(line);
    await computer.restart();
    await encryptDecoy();
  });

  it('changes no byte outside its volume, though it writes, swaps and upgrades its kernel', async () => {
    await copyMachine('', 'before-');
    computer.powerOn();
    await startHidden(computer);
    expect((await status()).hidden.next).toBe('nothing');
    const table = await run('dmsetup table coffer-root');
    expect(table).not.toContain('discard');
    const [, sectors, , , , , , first] = table.split(' ').map(Number);
    await run(`echo secret >/home/tester/diary
      systemd-run --scope -p MemoryMax=24M sh -c 'head -c 40M /dev/urandom >/dev/shm/pressure'`);
    expect(await run('swapon --noheadings --raw --show=NAME,USED')).toMatch(/^\/coffer-swap \d\d(\.\d)?M$/);
    expect(await run('ls /sys/firmware/efi/efivars; cat /sys/power/state')).toBe('freeze mem');
    expect(await runFailing('fstrim /')).toContain('not supported');
    // The last appears while the system runs.
    await run(`dmsetup create later --table "0 2048 linear ${partition(1)} 0"`);
    for (const device of [1, 2, 3, 4, 5].map(partition).concat(STICK, '/dev/mapper/later', DISK)) {
      expect(await runFailing(`dd if=/dev/zero of=${device} count=1 conv=fsync`), device).toContain('not permitted');
    }
    await run(`dmsetup remove later; mount ${partition(2)} /mnt; if touch /mnt/x; then exit 1; fi; umount /mnt
      ${AS_OUTER} --create /root/ordinary --size=2M --filesystem=fat`);
    for (const volume of [SPARE, '/root/ordinary']) {
      expect(await run(`${AS_OUTER} ${volume} /mnt`)).toContain('A hidden system writes nowhere else');
      expect(await runFailing('touch /mnt/x')).toContain('Read-only');
      await run(`${SYSTEM} --dismount`);
    }
    expect(await runFailing(`${SYSTEM} --decrypt-system`)).toContain('Do this in the decoy');
    expect(await runFailing(`${SYSTEM} --wipe-original-system --force --discard-changes`)).toContain('no longer');
    await run(UPGRADE);
    await computer.machine.shutDown();
    const changed = changedVariables();

    const start = computer.installed.starts.spare + first * 512;
    await onHost('cmp', '-n', String(start), at('before-disk'), at('disk'));
    await onHost('cmp', '-i', String(start + sectors * 512), at('before-disk'), at('disk'));
    await useDecoy('with-hidden');
    expect(decoyVariables).toEqual(expect.arrayContaining(changed));
  });

  it("starts its new kernel, after the decoy's upgrade and work on the outer volume", async () => {
    computer.powerOn();
    await computer.unlock();
    await computer.waitForStartup();
    expect(await run('uname -r; ls /home/tester')).not.toMatch(/cloud|diary/);
    const opening = (password) => `${SYSTEM} -p '${password}' --pim=1 --hash=sha512 -m ro ${SPARE} /mnt`;
    await runFailing(opening(PASSWORD));
    await run(`${opening(HIDDEN)}; grep secret /mnt/home/tester/diary; ${SYSTEM} --dismount`);
    const other = 'ein anderes wort für die briefe';
    await run(`${AS_OUTER} ${SPARE} /mnt --protection-password='${HIDDEN}' --protection-pim=1; grep bills /mnt/bills`);
    await runFailing('dd if=/dev/zero of=/mnt/large bs=1M conv=fsync');
    expect(await run(`${SYSTEM} --volume-properties ${SPARE}`)).toContain('damage prevented');
    // The dismount may report the writes that were refused, but it has to unmount the volume.
    await run(`${SYSTEM} --dismount --force || test -z "$(findmnt /mnt)"
      ${AS_OUTER} --backup-headers ${SPARE} --backup-file=/dev/shm/headers --hidden-password='${HIDDEN}' --hidden-pim=1
      dd if=/dev/zero of=${SPARE} bs=128K count=1 conv=fsync
      for password in '${OUTER}' '${HIDDEN}'; do
        ${SYSTEM} --restore-headers ${SPARE} --backup-file=/dev/shm/headers -p "$password" --pim=1 --hash=sha512
      done
      ${AS_OUTER} --change ${SPARE} --new-password='${other}' --new-pim=1; ${UPGRADE}`);
    await computer.restart();
    await typeWrongPassword(computer, other);
    await startHidden(computer);
    expect(await run('uname -r; cat /home/tester/diary; systemctl --failed --no-legend')).toMatch(/cloud.*\nsecret$/);
    await computer.machine.shutDown();
  });

  it('takes the kernel before that after a start that did not finish', async () => {
    computer.powerOn();
    await computer.unlock(HIDDEN);
    await computer.waitForConsole(/Starting the system/);
    await computer.cutPowerAndStart();
    await startHidden(computer);
    expect(await run('uname -r')).not.toContain('cloud');
    await computer.machine.shutDown();
  });

  it.each(TWINS)('gets the innocent twin %s', async (name) => {
    await copyMachine('new-', '');
    await setUp(`${SYSTEM} --encrypt-system --force`);
    await encryptDecoy();
    await useDecoy(name);
  });

  it('differs from its twins only as they differ from each other, at the prompt and on the disk', async () => {
    expect(refusals).toEqual([refusals[0], refusals[0], refusals[0]]);
    expect(refusals[0][0].read).toBeGreaterThan(0);
    // Past the outer filesystem's own records and files.
    for (const name of ['with-hidden', ...TWINS]) {
      for (const block of blocksOf(at(`${name}/spare`), 4 * MIB)) expect.assert(isNoise(block));
    }
    expect(await differences(at('with-hidden'), TWINS.map(at))).toEqual([]);
  });

  it('would show one that was planted', async () => {
    fs.writeFileSync(at('note'), 'a-telltale-note');
    const plant = (image, script) =>
      onHost('sh', '-c', 'echo "$1" | debugfs -w -f - "$0"', at(`with-hidden/${image}`), script);
    await plant('root', `write ${at('note')} note\nrm note`);
    await plant('boot', `write ${at('note')} setting`);
    await plant('root', 'set_inode_field /etc/hostname mtime 20200101');
    await plant('boot', 'set_super_value mnt_count 77');
    const found = (await differences(at('with-hidden'), TWINS.map(at))).join('\n');
    for (const sign of ['+boot/setting', 'free space: +a-telltale-note', '+etc/hostname', 'Mount count']) {
      expect(found).toContain(sign);
    }
  });
});
