// An installed Debian as a user operates it: by its console, its keyboard, its power switch and a USB stick.
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect } from 'vitest';
import { buildMachine, packagesOf, SERVER, type Machine } from '../rig';
import { releasedPackage } from '../rig/packages';
import { onHost, type Layer, type Suite, type SystemTree } from '../rig/system-tree';
import { install, MARKER, type InstalledDisk, type Layout } from './installed-disk';
import { INSTALLED } from './layers';

export const PASSWORD = 'zwölf gelbe yachten für uns';
export const SYSTEM = 'coffer --text --non-interactive';
export const DISK = '/dev/disk/by-id/virtio-system';
export const STICK = '/dev/disk/by-id/virtio-stick';
const TIMEOUT_SECONDS = 1800;
/** SeaBIOS moves the cursor in the middle of words. */
const RESCUE_MENU = new RegExp([...'Restore the volume headers'].join(String.raw`(?:\x1b\[[\d;]*H)*`));
const HASHES = `find $FOLDERS -path '/usr/lib/modules/*/modules.*' -o -type f -print0 |
  sort -z | xargs -0 cksum | md5sum`;
/** QEMU names keys after an American keyboard. These are the names of a German keyboard's other keys. */
const GERMAN_KEYS = { z: 'y', y: 'z', ü: 'bracket_left', ö: 'semicolon', ' ': 'spc', '\n': 'ret' };

/** Drives a machine that starts through firmware and GRUB. Whatever waits throws if the machine stops or hangs. */
export class InstalledMachine {
  machine!: Machine;
  installed!: InstalledDisk;
  folder!: string;
  password = PASSWORD;
  /** What to type for the PIM. Undefined if the prompt asks for none. */
  pim?: string = '1';
  prompt = /Enter the password of this system/;
  /** The folders whose files have to stay as they are. */
  folders = '/home/tester/[!.]* /usr /opt';
  private hashes = '';
  private consolePosition = 0;
  private ready!: () => Promise<void>;
  private stickOptions: string[] = [];

  run = (script: string) => this.machine.root.run(script);
  runFailing = (command: string) => this.machine.root.runFailing(command);
  status = async () => JSON.parse(await this.run(`${SYSTEM} --system-status --json`));

  private hashFiles = () => this.run(`FOLDERS='${this.folders}'; ${HASHES}`);

  /** Writes the marker into a kept file and a deleted one, and records a checksum of the files. */
  async recordFiles(): Promise<void> {
    await this.waitForStartup();
    await this.run(`echo ${MARKER} | tee /home/tester/kept >/home/tester/deleted; sync; rm /home/tester/deleted`);
    this.hashes = await this.hashFiles();
  }

  /** Fails the test unless the files are as recorded, no unit has failed and swap is on. */
  async expectFilesAsBefore(): Promise<void> {
    expect(await this.hashFiles()).toBe(this.hashes);
    expect(await this.run('systemctl --failed --no-legend; swapon --noheadings | wc -l')).toBe('1');
  }

  /** Counts how often the marker can be read in the disk's image. */
  markersOnDisk = async () =>
    Number(await onHost('sh', '-c', 'tr -d "\\0" <"$1" | grep -oaF "$0" | wc -l', MARKER, this.installed.disk));

  powerOn(): void {
    this.consolePosition = 0;
    ({ ready: this.ready } = this.machine.powerOn());
  }

  async restart(): Promise<void> {
    await this.machine.shutDown('reboot');
    this.powerOn();
  }

  async cutPowerAndStart(): Promise<void> {
    await this.machine.cutPower();
    this.powerOn();
  }

  /** Waits for the next match on the console, after the previous one. */
  async waitForConsole(pattern: RegExp): Promise<RegExpExecArray> {
    const match = await this.machine.console.waitFor(pattern, this.consolePosition, TIMEOUT_SECONDS);
    this.consolePosition += match.index + match[0].length;
    return match;
  }

  async answer(question: RegExp, text: string): Promise<void> {
    await this.waitForConsole(question);
    await sleep(500);
    this.machine.console.send(`${text}\r`);
  }

  /** Types the password and the PIM at the boot prompt, over the serial port. */
  async unlock(password = this.password): Promise<void> {
    await this.answer(this.prompt, password);
    if (this.pim !== undefined) await this.answer(/Enter the PIM/, this.pim);
  }

  /** Repeats `type` until the system has started, for a prompt that the test cannot see. */
  private async typeUntilStarted(type: () => unknown): Promise<void> {
    let isUp = false;
    const up = this.waitForAgent().finally(() => {
      isUp = true;
    });
    while (!isUp) {
      await sleep(10_000);
      if (!isUp) await type();
    }
    await up;
    await this.waitForStartup();
  }

  /** Types them on the emulated keyboard. Each round begins with Enter, to get back to the first question. */
  unlockByKeys = () => this.typeUntilStarted(() => this.pressKeys(`\n${this.password}\n1\n`));

  /** Types the password at a silent prompt that has the PIM stored. An empty line takes that after a typo too. */
  async unlockUnasked(): Promise<void> {
    await this.waitForConsole(/Running \/scripts\/local-top/);
    await this.typeUntilStarted(() => this.machine.console.send(`\r${this.password}\r`));
  }

  /** Types on the emulated keyboard, which is a German one. */
  async pressKeys(text: string): Promise<void> {
    for (const letter of text) {
      this.machine.control(`sendkey ${GERMAN_KEYS[letter] ?? letter} 30`);
      await sleep(120);
    }
  }

  /** Saves a picture of the screen, if COFFER_SCREENSHOTS names a folder. */
  async screenshot(name: string): Promise<void> {
    const folder = process.env.COFFER_SCREENSHOTS;
    if (!folder) return;
    fs.mkdirSync(folder, { recursive: true });
    this.machine.control(`screendump ${join(folder, name)}.png -f png`);
    await sleep(1000);
  }

  /** Waits until the machine can run scripts. Services may still be starting. */
  waitForAgent = () => this.ready();

  /** Waits until systemd has no jobs left, so that coffer-system.service has finished too. */
  async waitForStartup(): Promise<void> {
    await this.ready();
    await this.run('while [ "$(systemctl list-jobs --no-legend)" ]; do sleep 2; done');
  }

  /** Starts from the Rescue Disk's menu entry with that key. The stick is absent from the next start on. */
  async startFromStick(key: string): Promise<void> {
    this.plugStick(',bootindex=0');
    this.powerOn();
    await this.waitForConsole(RESCUE_MENU);
    await sleep(1000);
    this.machine.console.send(key);
    this.installed.hardware.splice(0, this.stickOptions.splice(0).length);
  }

  /** Attaches the stick from the next start on. */
  plugStick(options = ''): void {
    const drive = `if=none,id=stick,format=raw,file=${join(this.folder, 'stick')}`;
    const stick = ['-drive', drive, '-device', `virtio-blk-pci,drive=stick,serial=stick${options}`];
    this.installed.hardware.splice(0, this.stickOptions.length, ...stick);
    this.stickOptions = stick;
  }

  makeRescueStick = () =>
    this.run(`${SYSTEM} --create-rescue-disk ${STICK} --force; ${SYSTEM} --verify-rescue-disk ${STICK}`);
}

interface Installation {
  suite?: Suite;
  packages?: Parameters<typeof packagesOf>;
  /** The machine has this release's command, and the packages under test wait in /root. */
  release?: Parameters<typeof releasedPackage>[0];
  /** Makes further disks in `folder`, and returns QEMU's options for them. */
  moreHardware?(system: SystemTree, folder: string): Promise<string[]>;
}

/** Installs and starts one machine for a file's tests, each of which continues from the one before. */
export function installedMachine(
  layout: Layout,
  layers: Layer[],
  { suite, packages = ['coffer-cli'], release, moreHardware }: Installation = {},
): InstalledMachine {
  const computer = new InstalledMachine();
  let remove: () => Promise<void>;
  beforeAll(async () => {
    const present = await packagesOf(...packages);
    ({ machine: computer.machine, remove } = await buildMachine({
      suite,
      layers: [SERVER, INSTALLED, ...layers],
      // A test has to be able to look on while coffer-system.service runs.
      prepare: (tree) =>
        tree.run(
          'sed -i s/After=multi-user.target/After=systemd-user-sessions.service/ /etc/systemd/system/test-agent.service',
        ),
      packages: release ? [await releasedPackage(release, 'coffer-cli')] : present,
      async pack(tree, folder) {
        for (const path of release ? present : []) tree.put(join('root', basename(path)), fs.readFileSync(path));
        const more = (await moreHardware?.(tree, folder)) ?? [];
        Object.assign(computer, { folder, installed: await install(tree, folder, layout) });
        computer.installed.hardware.push(...more);
        fs.writeFileSync(join(folder, 'stick'), '');
        fs.truncateSync(join(folder, 'stick'), 320 * 1024 * 1024);
        computer.plugStick();
        return computer.installed.hardware;
      },
    }));
    computer.powerOn();
    await computer.recordFiles();
  });
  afterAll(() => remove?.());
  return computer;
}
