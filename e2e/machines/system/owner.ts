// Someone at an installed machine: its console, its keyboard, its power switch and a stick.
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect } from 'vitest';
import { buildMachine, packagesOf, SERVER, type Machine } from '../rig';
import { onHost, type Layer } from '../rig/system-tree';
import { install, MARKER, type Installed, type Layout } from './installed';
import { INSTALLED } from './layers';

export const PASSWORD = 'zwölf gelbe yachten für uns';
export const SYSTEM = 'coffer --text --non-interactive';
export const STICK = '/dev/disk/by-id/virtio-stick';
const PATIENCE_SECONDS = 1800;
/** SeaBIOS moves the cursor in the middle of words. */
const RESCUE_MENU = new RegExp([...'Restore the boot loader'].join(String.raw`(?:\x1b\[[\d;]*H)*`));
const HASHES = `find /home/tester/[!.]* /usr /opt -path '/usr/lib/modules/*/modules.*' -o -type f -print0 |
  sort -z | xargs -0 cksum | md5sum`;
/** Where a German keyboard has what an American one calls otherwise. */
const GERMAN_KEYS = { z: 'y', y: 'z', ü: 'bracket_left', ö: 'semicolon', ' ': 'spc', '\n': 'ret' };

export class Owner {
  machine!: Machine;
  installed!: Installed;
  folder!: string;
  password = PASSWORD;
  /** Undefined where none is asked for. */
  pim?: string = '1';
  prompt = /Enter the password of this system/;
  private hashes = '';
  private heard = 0;
  private ready!: () => Promise<void>;
  private stickOptions: string[] = [];

  run = (script: string) => this.machine.root.run(script);
  runFailing = (command: string) => this.machine.root.runFailing(command);
  status = async () => JSON.parse(await this.run(`${SYSTEM} --system-status --json`));

  async noteFiles(): Promise<void> {
    await this.comesUp();
    await this.run(`echo ${MARKER} | tee /home/tester/kept >/home/tester/deleted; sync; rm /home/tester/deleted`);
    this.hashes = await this.run(HASHES);
  }

  async expectFilesAsBefore(): Promise<void> {
    expect(await this.run(HASHES)).toBe(this.hashes);
    expect(await this.run('systemctl --failed --no-legend; swapon --noheadings | wc -l')).toBe('1');
  }

  markersOnDisk = async () =>
    Number(await onHost('sh', '-c', 'tr -d "\\0" <"$1" | grep -oaF "$0" | wc -l', MARKER, this.installed.disk));

  powerOn(): void {
    this.heard = 0;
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

  async hear(pattern: RegExp): Promise<RegExpExecArray> {
    const match = await this.machine.console.waitFor(pattern, this.heard, PATIENCE_SECONDS);
    this.heard += match.index + match[0].length;
    return match;
  }

  async answer(question: RegExp, text: string): Promise<void> {
    await this.hear(question);
    await sleep(500);
    this.machine.console.send(`${text}\r`);
  }

  async unlock(password = this.password): Promise<void> {
    await this.answer(this.prompt, password);
    if (this.pim !== undefined) await this.answer(/Enter the PIM/, this.pim);
  }

  /** Without seeing the screen, so again and again. The extra Enter finds the first question. */
  async unlockByKeys(): Promise<void> {
    let isUp = false;
    const up = this.comesUp().finally(() => {
      isUp = true;
    });
    while (!isUp) {
      await sleep(10_000);
      for (const letter of isUp ? '' : `\n${this.password}\n1\n`) {
        this.machine.control(`sendkey ${GERMAN_KEYS[letter] ?? letter} 30`);
        await sleep(120);
      }
    }
    await up;
  }

  hasBooted = () => this.ready();

  /** Waits also for what Coffer does after a start. */
  async comesUp(): Promise<void> {
    await this.ready();
    await this.run('while [ "$(systemctl list-jobs --no-legend)" ]; do sleep 2; done');
  }

  /** Starts from that entry of its menu. The stick is then pulled out. */
  async startFromStick(key: string): Promise<void> {
    this.plugStick(',bootindex=0');
    this.powerOn();
    await this.hear(RESCUE_MENU);
    await sleep(1000);
    this.machine.console.send(key);
    this.installed.hardware.splice(0, this.stickOptions.splice(0).length);
  }

  plugStick(options = ''): void {
    const drive = `if=none,id=stick,format=raw,file=${join(this.folder, 'stick')}`;
    const stick = ['-drive', drive, '-device', `virtio-blk-pci,drive=stick,serial=stick${options}`];
    this.installed.hardware.splice(0, this.stickOptions.length, ...stick);
    this.stickOptions = stick;
  }

  makeRescueStick = () =>
    this.run(`${SYSTEM} --create-rescue-disk ${STICK} --force; ${SYSTEM} --verify-rescue-disk ${STICK}`);
}

/** One machine for a file's tests, each of which goes on from the one before. */
export function ownerOf(
  layout: Layout,
  layers: Layer[],
  packages: Parameters<typeof packagesOf> = ['coffer-cli'],
): Owner {
  const owner = new Owner();
  let remove: () => Promise<void>;
  beforeAll(async () => {
    ({ machine: owner.machine, remove } = await buildMachine({
      layers: [SERVER, INSTALLED, ...layers],
      // A test has to be able to look on while coffer-system.service runs.
      prepare: (tree) =>
        tree.run(
          'sed -i s/After=multi-user.target/After=systemd-user-sessions.service/ /etc/systemd/system/test-agent.service',
        ),
      packages: await packagesOf(...packages),
      async pack(tree, folder) {
        Object.assign(owner, { folder, installed: await install(tree, folder, layout) });
        fs.writeFileSync(join(folder, 'stick'), '');
        fs.truncateSync(join(folder, 'stick'), 320 * 1024 * 1024);
        owner.plugStick();
        return owner.installed.hardware;
      },
    }));
    owner.powerOn();
    await owner.noteFiles();
  });
  afterAll(() => remove?.());
  return owner;
}
