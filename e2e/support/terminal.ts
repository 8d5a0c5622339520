// The command at a terminal of its own, which util-linux's `script` provides.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { waitUntil } from '../../core/base/wait';
import type { Sandbox } from './sandbox';

/** The question that follows a password which is probably wrong. */
export const TYPE_AGAIN = 'Wait, or type the password again:';

export interface Terminal {
  /** Waits for a question that has not been answered yet, and types `keys`. Throws if it is not asked. */
  answer(question: string, keys: string): Promise<void>;
  /** Answers `question` with the password, and the next with the PIM. */
  enter(question: string, password: string, pim: string): Promise<void>;
  ended(): Promise<{ status: number; shown: string }>;
}

/** Starts to mount a volume, with options that leave only the password and the PIM to be asked for. */
export function mountAtTerminal(box: Sandbox, path: string): Terminal {
  const words = [...box.command, '-t', path, '--filesystem=none', '--no-admin', '--protect-hidden=no', '--keyfiles='];
  const command = `exec ${words.map((word) => `'${word}'`).join(' ')}`;
  const child = spawn('script', ['-qefc', command, '/dev/null'], { cwd: box.folder, env: box.env });
  box.cleanups.push(() => child.kill('SIGKILL'));
  const closed = once(child, 'close');
  let shown = '';
  let seen = 0;
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    shown += text;
  });
  async function answer(question: string, keys: string): Promise<void> {
    if (!(await waitUntil(() => shown.includes(question, seen), 120_000))) {
      throw new Error(`No "${question}" in ${shown}`);
    }
    seen = shown.indexOf(question, seen) + question.length;
    child.stdin.write(keys);
  }
  return {
    answer,
    async enter(question, password, pim) {
      await answer(question, `${password}\r`);
      await answer('Enter PIM', `${pim}\r`);
    },
    ended: async () => ({ status: (await closed)[0] as number, shown }),
  };
}
