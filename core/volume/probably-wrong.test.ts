import { expect, it } from 'vitest';
import { tellingIfProbablyWrong } from './probably-wrong';

const PASSWORD = Buffer.from('password');
const header = () => ({ password: Buffer.from('secret'), plaintext: Buffer.from('keys') });

/** A search that reports each of `doubts`, and then gives `result` unless it has been stopped. */
const searchWith =
  (doubts, result) =>
  async ({ signal, onProgress }) => {
    for (const probablyWrong of doubts) {
      await new Promise(setImmediate);
      signal.throwIfAborted();
      onProgress({ phase: 'unlocking', kdfs: [], probablyWrong });
    }
    return result;
  };

it('keeps saying so through the searches for other encodings, and waits for the caller', async () => {
  const events = [];
  const opened = header();
  const caller = {
    onProgress: ({ probablyWrong }) => events.push(probablyWrong),
    async whileProbablyWrong(password, opens) {
      const outcome = await opens;
      await new Promise(setImmediate);
      events.push([password, outcome]);
    },
  };
  expect(await tellingIfProbablyWrong(PASSWORD, caller, searchWith([false, true, false, true], opened))).toBe(opened);
  expect(events).toEqual([false, true, true, true, [PASSWORD, true]]);
});

it('stops the search when the caller throws', async () => {
  const reports = [];
  const caller = {
    onProgress: (progress) => reports.push(progress),
    whileProbablyWrong: () => Promise.reject(new Error('retyped')),
  };
  await expect(tellingIfProbablyWrong(PASSWORD, caller, searchWith([true, true], null))).rejects.toThrow('retyped');
  expect(reports).toHaveLength(1);
});

it('wipes a header that opened before the caller gave up', async () => {
  const opened = header();
  const caller = { whileProbablyWrong: (_, opens) => opens.then(() => Promise.reject(new Error('cancelled'))) };
  await expect(tellingIfProbablyWrong(PASSWORD, caller, searchWith([true], opened))).rejects.toThrow('cancelled');
  expect(opened).toEqual({ password: Buffer.alloc(6), plaintext: Buffer.alloc(4) });
});
