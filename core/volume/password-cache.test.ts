import { expect, test } from 'vitest';
import { PasswordCache } from './password-cache';

const contents = (cache) =>
  cache.withCopies(async (entries) => entries.map(({ password, pim }) => `${Buffer.from(password)}/${pim}`));

test('keeps the last four, newest first and each once', async () => {
  const cache = new PasswordCache();
  for (const word of ['a', 'b', 'c', 'd', 'b', 'e']) cache.add({ password: Buffer.from(word), pim: 7 });
  expect(await contents(cache)).toEqual(['e/7', 'b/7', 'd/7', 'c/7']);
  cache.wipe();
  expect(await contents(cache)).toEqual([]);
});

test('wipes the copies that it gave out, even when their user fails', async () => {
  const cache = new PasswordCache();
  cache.add({ password: Buffer.from('secret'), pim: 0 });
  let copy;
  const failing = cache.withCopies(([entry]) => {
    copy = entry.password;
    return Promise.reject(new Error('failed'));
  });
  await expect(failing).rejects.toBeDefined();
  expect([...copy]).toEqual([0, 0, 0, 0, 0, 0]);
  expect(await contents(cache)).toEqual(['secret/0']);
});
