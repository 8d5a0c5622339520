import fc from 'fast-check';
import { isUtf8 } from 'node:buffer';
import { expect, it } from 'vitest';
import { formatEntry, parseEntry } from './entry';

it('keeps any password and keyfile names in one line of valid text', () => {
  const passwords = fc.oneof(
    fc.uint8Array({ maxLength: 128 }),
    fc.string({ unit: fc.constantFrom('%', '4', '1', '\t', '\n', 'é', '密') }).map((text) => Buffer.from(text)),
  );
  fc.assert(
    fc.property(passwords, fc.array(fc.string({ unit: 'binary' })), (password, keyfiles) => {
      const entry = formatEntry({ password, keyfiles, pim: 7 });
      expect(isUtf8(entry) && !['\n', '\0', '{'].some((each) => entry.includes(each))).toBe(true);
      expect(parseEntry(entry)).toMatchObject({ password: Buffer.from(password), keyfiles, pim: 7 });
    }),
    { seed: 27 },
  );
});

it('reads the stored form, and refuses what is not one', () => {
  expect(parseEntry(Buffer.from('100%25 süß\tpim=1&kdf=sha512&keyfile=%2Fa+b'))).toEqual({
    keyfiles: ['/a b'],
    trueCrypt: false,
    legacyLength: false,
    password: Buffer.from('100% süß'),
    pim: 1,
    kdf: 'sha512',
  });
  for (const text of ['', 'password', 'a\t', 'a\tpim=x']) expect(parseEntry(Buffer.from(text))).toBeUndefined();
});
