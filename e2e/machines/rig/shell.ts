// Running scripts in a machine, over a serial port.
import { transcribe, type Line } from './line';

/** Only a hang takes this long, even on a slow host. */
export const PATIENCE_SECONDS = 1500;

/** The machine's end. Scripts run side by side, without a terminal, and may leave programs running. */
export const AGENT = `#!/bin/bash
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

export class Shell {
  private lastId = 0;

  constructor(
    private readonly line: Line,
    private readonly describeMachine: () => string,
  ) {}

  /** The script ends at its first failing command. Both of its streams are in `output`. */
  async attempt(script: string, seconds = PATIENCE_SECONDS): Promise<{ status: number; output: string }> {
    this.lastId++;
    const id = this.lastId;
    const from = this.line.text.length;
    transcribe(`\n[${new Date().toISOString()}] $ ${script}\n`);
    this.line.send(`${id} ${Buffer.from(script).toString('base64')}\n`);
    try {
      const [, status, output] = await this.line.waitFor(new RegExp(`reply ${id} (\\d+) (\\S*) \\.`), from, seconds);
      const text = Buffer.from(output, 'base64').toString();
      transcribe(text);
      return { status: Number(status), output: text.trim() };
    } catch (cause) {
      throw new Error(`No answer to:\n${script}\n${this.describeMachine()}`, { cause });
    }
  }

  /** Throws unless it succeeds, and returns what it printed. */
  async run(script: string, seconds = PATIENCE_SECONDS): Promise<string> {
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
  async until(condition: string, seconds = PATIENCE_SECONDS): Promise<void> {
    await this.run(`until { ${condition}; } >/dev/null 2>&1; do sleep 0.5; done`, seconds);
  }

  /** For a user's shell, this is the logout. */
  exit(): void {
    this.line.send('exit\n');
  }
}
