import { expect, it } from 'vitest';
import { withoutBookmarks } from './bookmarks';

const entry = (address) =>
  `  <bookmark href="file://${address}" added="2026-01-01T00:00:00Z">\n    <info><bookmark:applications/></info>\n  </bookmark>\n`;
const list = (...addresses) => `<?xml version="1.0"?>\n<xbel version="1.0">\n${addresses.map(entry).join('')}</xbel>`;

it("takes out a chosen file and its folder, however they are spelled, and leaves other programs' entries", () => {
  const before = list(
    '/home/a/letter.odt',
    '/home/a/k%C3%A9ys/it&apos;s%20R&amp;D',
    '/home/a/k%C3%A9ys/',
    '/home/a/%zz',
  );
  expect(withoutBookmarks(before, ["/home/a/kéys/it's R&D"])).toBe(list('/home/a/letter.odt', '/home/a/%zz'));
  expect(withoutBookmarks(before, ['/srv/letter.odt'])).toBe(before);
});
