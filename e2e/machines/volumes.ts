// Volumes in a test machine, and programs that write to them.
import { expect } from 'vitest';
import { COFFER, type Shell } from './rig';

/** Whether to run at full length, as `npm run test:machines` does. */
export const THOROUGH = process.env.COFFER_THOROUGH === '1';

export interface Volume {
  container: string;
  directory: string;
  filesystem: string;
  options?: string;
}

/** Describes a container and its mount point in tester's home. `options` are for mounting. */
export const volumeNamed = (name: string, filesystem: string, options = ''): Volume => ({
  container: `/home/tester/${name}.hc`,
  directory: `/home/tester/${name}`,
  filesystem,
  options,
});

/** Mounts the volume on its directory. Throws if the command fails. */
export const mount = (shell: Shell, { container, directory, options = '' }: Volume) =>
  shell.run(`${COFFER} '${container}' '${directory}' ${options}`);

/** Creates the container with a quick format. Throws if the command fails. */
export const create = (shell: Shell, { container, filesystem }: Volume, size = '40M') =>
  shell.run(`${COFFER} --create '${container}' --size=${size} --filesystem=${filesystem} --quick`);

/** Does `create` and then `mount`. */
export async function createAndMount(shell: Shell, volume: Volume, size?: string): Promise<void> {
  await create(shell, volume, size);
  await mount(shell, volume);
}

/** Returns the paths of the containers that the shell's user has mounted. */
export async function mountedContainers(shell: Shell): Promise<string[]> {
  const { output } = await shell.attempt('coffer --text --list --json 2>/dev/null');
  return JSON.parse(output).map(({ path }) => path);
}

/** Loops over writing bulk data without a sync, and a numbered line that it syncs and then acknowledges. */
const WRITER = `for ((line = 1; ; line++)); do
  [ ! -e "$0.stop" ] || break
  dd if=/dev/zero of="$0/bulk" bs=256k count=8 status=none
  echo $line >>"$0/lines"
  sync "$0/lines"
  echo $line >>"$0.acknowledged"
done; touch "$0.stopped"`;

/** A program in the machine that keeps writing to `directory`, and records outside it which lines were synced. */
export class Writer {
  constructor(
    private readonly shell: Shell,
    private readonly directory: string,
  ) {}

  /** Starts it and waits for its first line. `launcher` must return at once. */
  async start(launcher = 'setsid --fork'): Promise<void> {
    await this.shell.run(`cat >${this.directory}.sh <<'END'\n${WRITER.replaceAll('$0', this.directory)}\nEND
      touch ${this.directory}.acknowledged; ${launcher} bash -e ${this.directory}.sh`);
    await this.waitForProgress();
  }

  /** Waits until one more line has been synced. */
  async waitForProgress(): Promise<void> {
    const count = `$(wc -l <${this.directory}.acknowledged)`;
    await this.shell.run(`before=${count}; until [ ${count} -gt $before ]; do sleep 0.2; done`);
  }

  async stop(): Promise<void> {
    await this.shell.run(`touch ${this.directory}.stop`);
    await this.shell.until(`test -e ${this.directory}.stopped`);
  }

  /** Fails the test unless the volume holds every line that was synced. */
  async expectNothingLost(shell = this.shell): Promise<void> {
    const acknowledged = await shell.run(`cat ${this.directory}.acknowledged`);
    expect(acknowledged).toMatch(/^1\n/);
    expect((await shell.run(`cat ${this.directory}/lines`)).slice(0, acknowledged.length)).toBe(acknowledged);
  }
}
