import { expect, it } from 'vitest';
import { isSameSource } from './record';

const RECORDED = { keys: 'first', serial: '1234', path: '/home/me/a.hc' };

it.each([
  ['has moved', { path: '/home/me/b.hc' }, true],
  ['was re-encrypted in its place', { keys: 'second' }, true],
  ['shows no serial number', { serial: '' }, true],
  ['was formatted anew', { serial: '5678' }, false],
  ['has other keys and another place', { keys: 'second', path: '/home/me/b.hc' }, false],
  ['has other keys and shows no serial number', { keys: 'second', serial: '' }, false],
])('decides whether a volume that %s is the recorded one', (_, change, isSame) => {
  expect(isSameSource(RECORDED, { ...RECORDED, ...change })).toBe(isSame);
});
