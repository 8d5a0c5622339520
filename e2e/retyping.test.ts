// A password that is probably wrong can be typed again at a terminal, while the search for the first goes on.
import { describe, expect, it } from 'vitest';
import { lacks } from './support/requirements';
import { PASSWORD, sandbox } from './support/sandbox';
import { mountAtTerminal, TYPE_AGAIN } from './support/terminal';

/** With this PIM, SHA-512 takes a moment and Argon2id more than a minute. */
const LONG_PIM = '300';

describe.skipIf(lacks('root'))('a password that is probably wrong', () => {
  it('can be typed again at once, and is not shown', async () => {
    const box = sandbox();
    await box.create('a.hc');
    const terminal = mountAtTerminal(box, 'a.hc');
    await terminal.enter('Enter password', 'a typo', LONG_PIM);
    await terminal.enter(TYPE_AGAIN, 'another typo', LONG_PIM);
    await terminal.enter(TYPE_AGAIN, PASSWORD, '1');
    const { status, shown } = await terminal.ended();
    expect([status, (await box.list()).length]).toEqual([0, 1]);
    expect(shown).toContain('probably wrong');
    expect(shown).not.toMatch(new RegExp(`typo|${PASSWORD}|are wrong`));
  });

  it('is given up at Ctrl+C', async () => {
    const box = sandbox();
    await box.create('a.hc');
    const terminal = mountAtTerminal(box, 'a.hc');
    await terminal.enter('Enter password', 'a typo', LONG_PIM);
    await terminal.answer(TYPE_AGAIN, '\x03');
    expect([(await terminal.ended()).status, await box.list()]).toEqual([1, []]);
  });

  it('still opens a volume with a rare key derivation, whether the user waits or types it again', async () => {
    const box = sandbox();
    await box.create('a.hc', 'none', '1M', '--hash=argon2id', '--pim=16', '--force');
    for (const retypes of [false, true]) {
      const terminal = mountAtTerminal(box, 'a.hc');
      await terminal.enter('Enter password', PASSWORD, '16');
      // Both answers at once, since the second is not asked for if the volume has opened by then.
      await terminal.answer(TYPE_AGAIN, retypes ? `${PASSWORD}\r16\r` : '');
      const { status, shown } = await terminal.ended();
      expect([status, await box.list()], shown).toMatchObject([0, [{ kdf: 'argon2id' }]]);
      expect(shown.split(TYPE_AGAIN)).toHaveLength(2);
      await box.ok('-d');
    }
  });
});
