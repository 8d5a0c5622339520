// An emulated computer with no network.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { Hardware } from './disk';
import { Line, transcribe } from './line';
import { PATIENCE_SECONDS, Shell } from './shell';

/** One processor: when QEMU 7.2 emulates two at once, the machine can wake from sleep with corrupt registers. */
const COMPUTER = `-machine q35 -global ICH9-LPC.disable_s3=0 -accel tcg -cpu Westmere -smp 1 -m 2048
  -nic none -display none -no-reboot`.split(/\s+/);

export class Machine {
  /** The first serial port, where firmware, the boot loader and the kernel speak. */
  console!: Line;
  root!: Shell;
  private monitor!: Line;
  private userLine!: Line;
  private qemu?: ChildProcess;
  private ended!: Promise<unknown>;

  constructor(
    private readonly folder: string,
    private readonly hardware: Hardware,
  ) {}

  /** Returns at once, so that a test can answer on the console. `root` works after `ready`. */
  powerOn(): { ready(): Promise<void> } {
    const sockets = fs.mkdtempSync(join(this.folder, 'run-'));
    const lines = ['console', 'root', 'user', 'monitor'].map(
      (name) => new Line(join(sockets, name), name === 'console' ? transcribe : undefined),
    );
    const rootLine = lines[1];
    [this.console, , this.userLine, this.monitor] = lines;
    this.root = new Shell(rootLine, () => this.screenText());
    const ports = lines.flatMap((line) => [line === this.monitor ? '-monitor' : '-serial', `unix:${line.path}`]);
    const options = [...COMPUTER, ...ports, ...this.hardware];
    // It ends with this process, however that ends.
    this.qemu = spawn('setpriv', ['--pdeathsig=KILL', 'qemu-system-x86_64', ...options], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    this.ended = once(this.qemu, 'exit');
    return { ready: () => this.hear(rootLine, /agent-ready/, 0) };
  }

  boot(): Promise<void> {
    return this.powerOn().ready();
  }

  /** A logind session of `tester`, through PAM's login service. One at a time. */
  login(): Promise<Shell> {
    return this
      .userShell(`systemd-run --quiet --collect --uid=tester -p PAMName=login -p WorkingDirectory=/home/tester \
      -p TTYPath=/dev/ttyS2 -p StandardInput=tty /usr/local/bin/test-agent`);
  }

  /** The shell of whatever `script` makes run test-agent on /dev/ttyS2. */
  async userShell(script: string): Promise<Shell> {
    const from = this.userLine.text.length;
    await this.root.run(script);
    await this.hear(this.userLine, /agent-ready/, from);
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

  /** Returns what the console said meanwhile. The machine is off afterwards either way. */
  shutDown(how: 'poweroff' | 'reboot' = 'poweroff'): Promise<string> {
    return this.isShutDownBy(() => this.root.attempt(`systemctl ${how}`));
  }

  async isShutDownBy(cause: () => Promise<unknown>): Promise<string> {
    const from = this.console.text.length;
    // The machine may go down before it answers.
    cause().catch(() => {});
    await this.hear(this.console, /reboot: (Power down|Restarting system)/, from);
    await this.ended;
    return stripVTControlCharacters(this.console.text.slice(from));
  }

  /** The machine is off afterwards. The next start resumes. */
  async hibernate(): Promise<void> {
    await this.root.run(
      'echo shutdown >/sys/power/disk; echo 0 >/sys/power/image_size; systemd-run --on-active=2 sh -c "echo disk >/sys/power/state"',
    );
    await this.ended;
  }

  async restart(): Promise<string> {
    const said = await this.shutDown('reboot');
    await this.boot();
    return said;
  }

  async cutPower(): Promise<void> {
    this.qemu?.kill('SIGKILL');
    await this.ended;
  }

  /** A command of QEMU's monitor, such as `sendkey ret` or `screendump FILE -f png`. */
  control(command: string): void {
    this.monitor.send(`${command}\n`);
  }

  /** Since the machine was switched on. */
  async bytesRead(drive: string): Promise<number> {
    const from = this.monitor.text.length;
    this.control('info blockstats');
    return Number((await this.monitor.waitFor(new RegExp(`^${drive}: rd_bytes=(\\d+) `, 'm'), from, 60))[1]);
  }

  private screenText(): string {
    return `The console ends with:\n${stripVTControlCharacters(this.console.text).slice(-5000)}`;
  }

  private async hear(line: Line, pattern: RegExp, from: number): Promise<void> {
    await line.waitFor(pattern, from, PATIENCE_SECONDS).catch((cause: unknown) => {
      throw new Error(this.screenText(), { cause });
    });
  }
}
