// BIOS with a GPT, hibernation into a file, and the settings of the prompt.
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { overwrite } from './installed-disk';
import { installedMachine, PASSWORD, SYSTEM } from './installed-machine';
import { BIOS } from './layers';

const PARTITIONS = [
  { use: '/boot', mebibytes: 320 },
  { use: '/', mebibytes: 1400 },
  { use: 'swap', mebibytes: 32 },
];
/** Gives the swap file's place in the initramfs alone, so that the plan cannot see it among the kernel's options. */
const HIBERNATING_INTO_FILE = `dd if=/dev/zero of=/swapfile bs=1M count=400; chmod 600 /swapfile; mkswap /swapfile
  offset=$(filefrag -v /swapfile | awk '$1 == "0:" { print $4 + 0 }')
  printf 'RESUME=UUID=%s\\nexport resume_offset=%s\\n' $(findmnt -no UUID /) $offset >/etc/initramfs-tools/conf.d/resume
  sed -i "s/ resume=[^\\"]*/ resume=UUID=$(findmnt -no UUID /)/" /etc/default/grub.d/0-serial.cfg
  echo $offset >/root/offset`;

describe.skipIf(lacks('root'))('a Debian with BIOS and a GPT', () => {
  const computer = installedMachine({ partitions: PARTITIONS, bios: true, table: 'gpt' }, [BIOS]);
  const { run, status } = computer;

  it('is not converted while it is hibernated into a file', async () => {
    await run(`${HIBERNATING_INTO_FILE}
      ${SYSTEM} --encrypt-system --force -p '${PASSWORD}' --pim=1
      swapon /swapfile; cat /root/offset >/sys/power/resume_offset; findmnt -nro MAJ:MIN / >/sys/power/resume
      echo awake >/run/before; dmesg --console-level info`);
    await computer.machine.hibernate();
    computer.powerOn();
    await computer.waitForConsole(/The system is hibernated/);
    await computer.waitForConsole(/hibernation exit/);
    expect(await run('cat /run/before; swapoff /swapfile')).toBe('awake');
    await computer.expectFilesAsBefore();
  });

  it('is encrypted at the next restart', async () => {
    await computer.restart();
    await computer.unlock();
    await computer.answer(/"begin" to encrypt/, 'begin');
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'encrypted' });
    await computer.expectFilesAsBefore();
  });

  it('has its wiped loader put back by --repair-system, and then asks nothing aloud', async () => {
    overwrite(computer.installed.disk, 0, Buffer.alloc(440));
    await run(`${SYSTEM} --system-settings --silent-prompt=yes --stored-pim=1; ${SYSTEM} --repair-system`);
    await computer.restart();
    await computer.unlockUnasked();
    expect(computer.machine.console.text).not.toMatch(/password of this system|PIM/);
    await computer.expectFilesAsBefore();
  });
});
