// Running scripts in a machine, over a serial port.
import { appendToMachineLog, type SerialLine } from './serial-line';

/** Only a hang takes this long, even on a slow host. */
export const TIMEOUT_SECONDS = 1500;

/** The script that serves a `Shell` inside the machine. Scripts run side by side, without a terminal. */
export const AGENT = `#!/bin/bash
export LANG=C.UTF-8
stty raw -echo
echo agent-ready
while read -r id script && [ "$id" != exit ]; do
  (
    output=$(mktemp -p /dev/shm)
    setsid --wait bash -e -o pipefail -c "$(base64 -d <<<"$script")" </dev/null >"$output" 2>&1
    echo "reply $id $? $(base64 -w0 "$output") ."
    rm "$output"
  ) &
done
`;

/** Runs bash scripts in a machine as one user. Each method throws if the machine stops or does not answer in time. */
export class Shell {
  private lastId = 0;

  constructor(
    private readonly line: SerialLine,
    private readonly describeMachine: () => string,
  ) {}

  /** Runs the script up to its first failing command, and returns its status and both of its streams. */
  async attempt(script: string, seconds = TIMEOUT_SECONDS): Promise<{ status: number; output: string }> {
    this.lastId++;
    const id = this.lastId;
    const from = this.line.text.length;
    appendToMachineLog(`\n[${new Date().toISOString()}] $ ${script}\n`);
    this.line.send(`${id} ${Buffer.from(script).toString('base64')}\n`);
    try {
      const [, status, output] = await this.line.waitFor(new RegExp(`reply ${id} (\\d+) (\\S*) \\.`), from, seconds);
      const text = Buffer.from(output, 'base64').toString();
      appendToMachineLog(text);
      return { status: Number(status), output: text.trim() };
    } catch (cause) {
      throw new Error(`No answer to:\n${script}\n${this.describeMachine()}`, { cause });
    }
  }

  /** Throws unless it succeeds, and returns what it printed. */
  async run(script: string, seconds = TIMEOUT_SECONDS): Promise<string> {
    const { status, output } = await this.attempt(script, seconds);
    if (status !== 0) throw new Error(`${script}\nended with ${status}:\n${output}`);
    return output;
  }

  /** Throws unless it fails, and returns what it printed. Use this for `! command`, which never ends a script. */
  async runFailing(command: string): Promise<string> {
    const { status, output } = await this.attempt(command);
    if (status === 0) throw new Error(`${command}\nshould have failed:\n${output}`);
    return output;
  }

  /** Repeats `condition` until it succeeds. */
  async until(condition: string, seconds = TIMEOUT_SECONDS): Promise<void> {
    await this.run(`until { ${condition}; } >/dev/null 2>&1; do sleep 0.5; done`, seconds);
  }

  /** Ends the agent. For a user's shell, this is the logout. */
  exit(): void {
    this.line.send('exit\n');
  }
}
