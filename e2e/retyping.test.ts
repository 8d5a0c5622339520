// A password that is probably wrong can be typed again at a terminal, while the search for the first goes on.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { lacks } from './support/requirements';
import { PASSWORD, sandbox, type Sandbox } from './support/sandbox';

const AGAIN = 'Wait, or type the password again:';
/** With this PIM, SHA-512 takes a moment and Argon2id more than a minute. */
const LONG_PIM = '300';

/** Mounts a.hc at a terminal of its own. `answer` waits for a question that has not been answered yet, and types. */
function mountAtTerminal(box: Sandbox) {
  const words = [...box.command, '-t', 'a.hc', '--filesystem=none', '--no-admin', '--protect-hidden=no', '--keyfiles='];
  const command = `exec ${words.map((word) => `'${word}'`).join(' ')}`;
  const child = spawn('script', ['-qefc', command, '/dev/null'], { cwd: box.folder, env: box.env });
  box.cleanups.push(() => child.kill('SIGKILL'));
  let shown = '';
  let seen = 0;
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    shown += text;
  });
  const closed = once(child, 'close');
  async function answer(question: string, keys: string): Promise<void> {
    await expect.poll(() => shown.slice(seen), { timeout: 120_000 }).toContain(question);
    seen = shown.indexOf(question, seen) + question.length;
    child.stdin.write(keys);
  }
  return {
    answer,
    async enter(question: string, password: string, pim: string): Promise<void> {
      await answer(question, `${password}\r`);
      await answer('Enter PIM', `${pim}\r`);
    },
    ended: async () => ({ status: (await closed)[0] as number, shown }),
  };
}

describe.skipIf(lacks('root'))('a password that is probably wrong', () => {
  it('can be typed again at once, and is not shown', async () => {
    const box = sandbox();
    await box.create('a.hc');
    const terminal = mountAtTerminal(box);
    await terminal.enter('Enter password', 'a typo', LONG_PIM);
    await terminal.enter(AGAIN, 'another typo', LONG_PIM);
    await terminal.enter(AGAIN, PASSWORD, '1');
    const { status, shown } = await terminal.ended();
    expect([status, (await box.list()).length]).toEqual([0, 1]);
    expect(shown).toContain('probably wrong');
    expect(shown).not.toMatch(new RegExp(`typo|${PASSWORD}|are wrong`));
  });

  it('is given up at Ctrl+C', async () => {
    const box = sandbox();
    await box.create('a.hc');
    const terminal = mountAtTerminal(box);
    await terminal.enter('Enter password', 'a typo', LONG_PIM);
    await terminal.answer(AGAIN, '\x03');
    expect([(await terminal.ended()).status, await box.list()]).toEqual([1, []]);
  });

  it('still opens a volume with a rare key derivation, whether the user waits or types it again', async () => {
    const box = sandbox();
    await box.create('a.hc', 'none', '1M', '--hash=argon2id', '--pim=16', '--force');
    for (const retypes of [false, true]) {
      const terminal = mountAtTerminal(box);
      await terminal.enter('Enter password', PASSWORD, '16');
      // Both answers at once, since the second is not asked for if the volume has opened by then.
      await terminal.answer(AGAIN, retypes ? `${PASSWORD}\r16\r` : '');
      const { status, shown } = await terminal.ended();
      expect([status, await box.list()], shown).toMatchObject([0, [{ kdf: 'argon2id' }]]);
      expect(shown.split(AGAIN)).toHaveLength(2);
      await box.ok('-d');
    }
  });
});
