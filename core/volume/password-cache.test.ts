import { expect, test } from 'vitest';
import { PasswordCache } from './password-cache';

const contents = (cache) =>
  cache.lend(async (entries) => entries.map(({ password, pim }) => `${Buffer.from(password)}/${pim}`));

test('keeps the last four, newest first and each once', async () => {
  const cache = new PasswordCache();
  for (const word of ['a', 'b', 'c', 'd', 'b', 'e']) cache.add({ password: Buffer.from(word), pim: 7 });
  expect(await contents(cache)).toEqual(['e/7', 'b/7', 'd/7', 'c/7']);
  cache.wipe();
  expect(await contents(cache)).toEqual([]);
});

test('wipes what it lent, even when the borrower fails', async () => {
  const cache = new PasswordCache();
  cache.add({ password: Buffer.from('secret'), pim: 0 });
  let lent;
  await expect(cache.lend(([entry]) => Promise.reject((lent = entry.password)))).rejects.toBeDefined();
  expect([...lent]).toEqual([0, 0, 0, 0, 0, 0]);
  expect(await contents(cache)).toEqual(['secret/0']);
});
