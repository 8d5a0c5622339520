import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { toFailure } from '../base/errors';
import { CIPHER_NAMES, keyBytes } from '../format/ciphers';
import { credentialsFor, plainImage, volumeWith } from '../rewrite/testing/images';
import { withRecoveryKey } from './create';
import { decodeRecoveryKey, encodeRecoveryKey } from './key-text';
import { recoverVolumeOn } from './recover';

const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
const keyFor = (cipher, more = {}) => ({
  cipher,
  masterKeys: randomBytes(keyBytes(cipher)),
  sectorSize: 512,
  inPlace: false,
  hiddenArea: undefined,
  ...more,
});

it.each(CIPHER_NAMES)('reads back a key for %s', (cipher) => {
  const hidden = keyFor(cipher, { sectorSize: 4096, inPlace: true, hiddenArea: { start: 2 ** 45, size: 40_960 } });
  for (const key of [keyFor(cipher), hidden]) expect(decodeRecoveryKey(encodeRecoveryKey(key))).toEqual(key);
});

it('keeps the form of version 1, which is on paper by now', () => {
  const key = { ...keyFor('AES'), masterKeys: Buffer.from(Array.from({ length: 64 }, (_, index) => index)) };
  const printed = `
01 0400 2000 0410 6105 0R3G G28A 14MM
02 1C60 T3GF 208H 44RM 2MB1 E60S V4CJ
03 38DH R78Y 3WG2 28H3 4GJJ C9S8 EDG5
04 54N2 PB1D 5RQK 0C9J 6CT3 ADHQ DJRW
05 70WK MESW 7MZ3 Y000 00J9 T62F R1X0`;
  expect(encodeRecoveryKey(key).toString().trim()).toBe(printed.trim());
  expect(decodeRecoveryKey(Buffer.from(printed))).toEqual(key);
});

it.each([
  ['in small letters', (text) => Buffer.from(text.toLowerCase())],
  ['with Windows line ends and blank lines', (text) => Buffer.from(`\r\n${text.replaceAll('\n', ' \r\n\r\n')}`)],
  ['on one line with no spaces', (text) => Buffer.from(text.replace(/\s/g, ''))],
  ['with dashes, tabs and no-break spaces', (text) => Buffer.from(text.replace(/ /g, () => '-\t\u00a0'))],
  ['with O for 0 and l for 1', (text) => Buffer.from(text.replaceAll('0', 'O').replaceAll('1', 'l'))],
  ['with a byte order mark', (text) => Buffer.from(`\ufeff${text}`)],
  ['as UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
])('reads a key that was typed %s', (_name, retype) => {
  const key = keyFor('AES-Twofish');
  expect(decodeRecoveryKey(retype(encodeRecoveryKey(key).toString()))).toEqual(key);
});

it('names a missing line, and refuses the lines of two keys', () => {
  const [one, other] = [1, 2].map(() => encodeRecoveryKey(keyFor('AES')).toString().split('\n'));
  const decode = (lines) => () => decodeRecoveryKey(Buffer.from(lines.join('\n')));
  expect(decode(one.slice(0, 4))).toThrow('recovery-key-incomplete {"line":5}');
  expect(decode(one.toSpliced(2, 1))).toThrow('recovery-key-typo {"line":3}');
  expect(decode([])).toThrow('recovery-key-incomplete {"line":1}');
  expect(decode(one.with(3, other[3]))).toThrow('recovery-key-mixed');
});

const MISTAKES = {
  replaced: (symbols, at, symbol) => symbols.with(at, symbol),
  dropped: (symbols, at) => symbols.toSpliced(at, 1),
  added: (symbols, at, symbol) => symbols.toSpliced(at, 0, symbol),
  swapped: (symbols, at) => symbols.toSpliced(at, 2, symbols[at + 1] ?? '', symbols[at]),
};

it('writes no header for a mistyped key, even when forced, and names the line', async () => {
  const credentials = credentialsFor('old');
  const { host, path } = await volumeWith(fs.readFileSync((await plainImage({ spare: 0 })).path), credentials);
  const text = await withRecoveryKey({ path, credentials }, {}, async (key) => String(key.text));
  const lines = text.trim().split('\n');
  const before = fs.readFileSync(path);
  const mistakes = fc.record({
    line: fc.nat(lines.length - 1),
    at: fc.nat(29),
    symbol: fc.constantFrom(...ALPHABET, 'U'),
    kind: fc.constantFrom(...Object.keys(MISTAKES)),
  });
  await fc.assert(
    fc.asyncProperty(mistakes, async ({ line, at, symbol, kind }) => {
      const right = lines[line].replaceAll(' ', '');
      const typed = MISTAKES[kind]([...right], at, symbol).join('');
      fc.pre(typed !== right);
      const key = Buffer.from(lines.with(line, typed).join('\n'));
      const failure = await recoverVolumeOn(
        host,
        { recoveryKey: key, next: credentialsFor('new'), force: true },
        {},
      ).catch(toFailure);
      expect(failure.code).toBe('recovery-key-typo');
      expect(failure.details.line).toBe(line + 1);
    }),
    { seed: 26, numRuns: 3000 },
  );
  expect(fs.readFileSync(path).equals(before)).toBe(true);
});
