import { expect, test } from 'vitest';
import { mountUnitOf, stopOrderFor } from './scopes';

const table = [
  ['/', 'ext4', '/dev/sda1'],
  ['/home', 'btrfs', '/dev/sda2'],
  ['/home/ann/share', 'nfs4', 'server:/share'],
  ['/media/ann/A', 'fuse.coffer', 'coffer-1000-1'],
].map(([point, type, source]) => ({ number: '0:0', point, type, source, options: [] }));

const orderOf = (container) => stopOrderFor({ container, directory: '/media/ann/B', folders: ['/tmp'] }, table);

// As `systemd-escape --path --suffix=mount` gives them.
test.each([
  ['/', '-.mount'],
  ['/media/ann/A', 'media-ann-A.mount'],
  ['/.my disk-1/ö', '\\x2emy\\x20disk\\x2d1-\\xc3\\xb6.mount'],
])('the mount at %s is %s', (point, unit) => expect(mountUnitOf(point)).toBe(unit));

test('a volume stops after its own mount and before those beneath its container', () => {
  expect(orderOf('/home/ann/a.hc')).toEqual({ late: true, follows: 'media-ann-B.mount', needs: ['home.mount'] });
  expect(orderOf('/media/ann/A/a.hc').needs).toEqual(['media-ann-A.mount']);
});

test('a volume on a network share stops while the network is up', () => {
  const needs = ['home.mount', 'home-ann-share.mount'];
  expect(orderOf('/home/ann/share/a.hc')).toEqual({ late: false, follows: '', needs });
});
