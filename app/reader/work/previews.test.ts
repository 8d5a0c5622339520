import { expect, it } from 'vitest';
import { decodeText, isPicture } from './previews';

it.each([
  ['UTF-8', Buffer.from('Grüße\nzwei')],
  ['UTF-8 with a mark and CRLF', Buffer.from('\ufeffGrüße\r\nzwei')],
  ['UTF-16', Buffer.from('\ufeffGrüße\r\nzwei', 'utf16le')],
  ['big-endian UTF-16', Buffer.from('\ufeffGrüße\nzwei', 'utf16le').swap16()],
  ['Windows-1252 with CR', Buffer.from('Grüße\rzwei', 'latin1')],
])('shows the same text from %s', (_, bytes) => {
  expect(decodeText(bytes, false)).toBe('Grüße\nzwei');
});

it('drops a letter that the end of the preview cuts, and shows no binary file', () => {
  expect(decodeText(Buffer.from('жж').subarray(0, 3), true)).toBe('ж');
  expect(decodeText(Buffer.from('MZ\0\0'), false)).toBeUndefined();
});

it('takes only raster formats for pictures', () => {
  const types = ['A.JPG', 'a.svg', 'png'].map(isPicture);
  expect(types).toEqual([true, false, false]);
});
