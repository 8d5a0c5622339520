// An emulated computer with no network.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { Hardware } from './disk';
import { SerialLine, appendToMachineLog } from './serial-line';
import { TIMEOUT_SECONDS, Shell } from './shell';

/** One processor: when QEMU 7.2 emulates two at once, the machine can wake from sleep with corrupt registers. */
const COMPUTER = `-machine q35 -global ICH9-LPC.disable_s3=0 -accel tcg -cpu Westmere -smp 1 -m 2048
  -nic none -display none -no-reboot`.split(/\s+/);

/** Starts, stops and controls one QEMU process. Whatever waits for the machine throws if it stops or hangs. */
export class Machine {
  /** The first serial port, to which firmware, the boot loader and the kernel print. */
  console!: SerialLine;
  root!: Shell;
  private monitor!: SerialLine;
  private userLine!: SerialLine;
  private qemu?: ChildProcess;
  private ended!: Promise<unknown>;

  constructor(
    private readonly folder: string,
    private readonly emulator: string[],
    private readonly hardware: Hardware,
  ) {}

  /** Returns at once, so that a test can answer on the console. `root` works after `ready`. */
  powerOn(): { ready(): Promise<void> } {
    const sockets = fs.mkdtempSync(join(this.folder, 'run-'));
    const lines = ['console', 'root', 'user', 'monitor'].map(
      (name) => new SerialLine(join(sockets, name), name === 'console' ? appendToMachineLog : undefined),
    );
    const rootLine = lines[1];
    [this.console, , this.userLine, this.monitor] = lines;
    this.root = new Shell(rootLine, () => this.screenText());
    const ports = lines.flatMap((line) => [line === this.monitor ? '-monitor' : '-serial', `unix:${line.path}`]);
    const options = [...COMPUTER, ...ports, ...this.hardware];
    // It ends with this process, however that ends.
    this.qemu = spawn('setpriv', ['--pdeathsig=KILL', ...this.emulator, ...options], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    this.ended = once(this.qemu, 'exit');
    return { ready: () => this.waitForLine(rootLine, /agent-ready/, 0) };
  }

  /** Switches the machine on, and waits until it can run scripts. */
  boot(): Promise<void> {
    return this.powerOn().ready();
  }

  /** Opens a logind session of `tester`, through PAM's login service. There can be only one at a time. */
  login(): Promise<Shell> {
    return this
      .userShell(`systemd-run --quiet --collect --uid=tester -p PAMName=login -p WorkingDirectory=/home/tester \
      -p TTYPath=/dev/ttyS2 -p StandardInput=tty /usr/local/bin/test-agent`);
  }

  /** Runs `script` as root, which must start test-agent on /dev/ttyS2, and returns the shell of that agent. */
  async userShell(script: string): Promise<Shell> {
    const from = this.userLine.text.length;
    await this.root.run(script);
    await this.waitForLine(this.userLine, /agent-ready/, from);
    return new Shell(this.userLine, () => this.screenText());
  }

  /** Suspends to memory as a lid does, and wakes again. Throws if the kernel gave up on the way. */
  async sleep(): Promise<void> {
    const alarm = setInterval(() => this.control('system_wakeup'), 1000);
    try {
      await this.root.run(`cd /sys/power/suspend_stats; successes=$(<success) failures=$(<fail)
        systemctl suspend
        while [ $(<success) = $successes ] && [ $(<fail) = $failures ]; do sleep 0.5; done
        while [[ $(systemctl list-jobs --no-legend) || $(loginctl show-session) = *PreparingForSleep=yes* ]]; do sleep 0.5; done
        [ $(<fail) = $failures ] || { dmesg | tail -80; false; }`);
    } finally {
      clearInterval(alarm);
    }
  }

  /** Shuts down and returns the console's output meanwhile. The machine is off afterwards, even after a reboot. */
  shutDown(how: 'poweroff' | 'reboot' = 'poweroff'): Promise<string> {
    return this.shutDownBy(() => this.root.attempt(`systemctl ${how}`));
  }

  /** Runs `cause`, waits for the shutdown that it starts, and returns the console's output meanwhile. */
  async shutDownBy(cause: () => Promise<unknown>): Promise<string> {
    const from = this.console.text.length;
    // The machine may go down before it answers.
    cause().catch(() => {});
    await this.waitForLine(this.console, /reboot: (Power down|Restarting system)/, from);
    await this.ended;
    return stripVTControlCharacters(this.console.text.slice(from));
  }

  /** Hibernates and waits until the machine is off. The next start resumes. */
  async hibernate(): Promise<void> {
    await this.root.run(
      'echo shutdown >/sys/power/disk; echo 0 >/sys/power/image_size; systemd-run --on-active=2 sh -c "echo disk >/sys/power/state"',
    );
    await this.ended;
  }

  /** Reboots, and returns the console's output during the shutdown. */
  async restart(): Promise<string> {
    const output = await this.shutDown('reboot');
    await this.boot();
    return output;
  }

  /** Kills QEMU, so that the machine loses whatever it has not written. */
  async cutPower(): Promise<void> {
    this.qemu?.kill('SIGKILL');
    await this.ended;
  }

  /** Sends a command to QEMU's monitor, such as `sendkey ret` or `screendump FILE -f png`. */
  control(command: string): void {
    this.monitor.send(`${command}\n`);
  }

  /** Returns how many bytes have been read from the drive since the machine was switched on. */
  async bytesRead(drive: string): Promise<number> {
    const from = this.monitor.text.length;
    this.control('info blockstats');
    return Number((await this.monitor.waitFor(new RegExp(`^${drive}: rd_bytes=(\\d+) `, 'm'), from, 60))[1]);
  }

  private screenText(): string {
    return `The console ends with:\n${stripVTControlCharacters(this.console.text).slice(-5000)}`;
  }

  private async waitForLine(line: SerialLine, pattern: RegExp, from: number): Promise<void> {
    await line.waitFor(pattern, from, TIMEOUT_SECONDS).catch((cause: unknown) => {
      throw new Error(this.screenText(), { cause });
    });
  }
}
