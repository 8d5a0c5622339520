import { expect, it } from 'vitest';
import { GIB } from '../../filesystem/bytes';
import { BIOS, ESP, machine, usual, withHome, withLvm } from '../testing/layouts';
import { planHidden } from './plan';

const ROOT = ['/', 20 * GIB];
const withNext = (next, root = {}, changes = {}) => machine([ESP, [...ROOT, root], ['swap', GIB], ...next], changes);
const SPARE = [['windows', 21 * GIB]];

it("takes the first partition after the system's own, and measures it against root as it will be", () => {
  const plan = planHidden(machine([ESP, ['windows', 50 * GIB], ROOT, ['swap', GIB], ['windows', 20 * GIB], ...SPARE]));
  expect(plan).toMatchObject({ outer: { path: '/dev/sda5' }, spareBytes: GIB / 2, restarts: 2 });
  expect(plan.after.filter(({ encrypted }) => encrypted).map(({ path }) => path.at(-1))).toEqual(['3', '4', '5']);
});

it.each([
  ['hidden-system-no-partition', { minimum: Math.ceil(19 * GIB * 1.05) }, usual()],
  ['hidden-system-no-partition', {}, withNext([['windows', 19.9 * GIB], ...SPARE])],
  ['hidden-system-partition-used', { path: '/dev/sda4' }, withNext([['/mnt/films', 30 * GIB]])],
  ['system-unsupported', { what: '--create-hidden-system + /home' }, withHome()],
  ['system-unsupported', { what: '--create-hidden-system + LVM' }, withLvm()],
  ['system-unsupported', { what: '--create-hidden-system + Btrfs' }, withNext(SPARE, { filesystem: 'btrfs' })],
  ['system-unsupported', { what: '--create-hidden-system + dracut' }, withNext(SPARE, {}, { initramfs: 'dracut' })],
  ['system-unsupported', { what: '--create-hidden-system + BIOS' }, machine([ROOT, ...SPARE], BIOS)],
])('refuses with %s %j', (code, details, system) =>
  expect(() => planHidden(system)).toThrow(
    expect.objectContaining({ code, details: expect.objectContaining(details) }),
  ),
);
