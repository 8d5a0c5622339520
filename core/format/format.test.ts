import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CofferError } from '../base/errors';
import { crc32 } from './crc32';
import { dataAreaOf, decodeHeader, encodeHeader } from './header';
import { keyRequest } from './kdf';
import { keyfilePool, mixPools } from './keyfile-pool';

const FIELDS = { hiddenSize: 0, dataSize: 65_536, start: 131_072, encryptedSize: 65_536, flags: 0, sectorSize: 512 };

describe('headers', () => {
  it('gives a sound data area or a named error, whatever the authenticated fields say', () => {
    const edits = fc.array(fc.tuple(fc.integer({ min: 68, max: 131 }), fc.nat(255)), { minLength: 1, maxLength: 6 });
    const property = fc.property(edits, fc.nat(2 ** 30), (changes, hostSize) => {
      const plaintext = encodeHeader(FIELDS, Buffer.alloc(64, 1));
      for (const [at, byte] of changes) plaintext[at] = byte;
      plaintext.writeUInt32BE(crc32(plaintext.subarray(64, 252)), 252);
      try {
        const header = decodeHeader(plaintext);
        const { start, size } = header ? dataAreaOf(header, hostSize) : { start: 512, size: 512 };
        return start >= 512 && size > 0 && start % 512 === 0 && size % 512 === 0 && Number.isSafeInteger(start + size);
      } catch (error) {
        return error instanceof CofferError;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 20 * Number(process.env.COFFER_FUZZ_RUNS ?? 150) });
  });

  it('takes any changed bit for a wrong key', () => {
    for (let bit = 64 * 8; bit < 512 * 8; bit++) {
      const plaintext = encodeHeader(FIELDS, Buffer.alloc(64, 1));
      plaintext[bit >> 3] ^= 1 << (bit & 7);
      // Format 1 has no header checksum, so the bit that turns version 5 into it goes unnoticed.
      if (bit !== 69 * 8 + 2) expect(decodeHeader(plaintext)).toBeNull();
    }
  });
});

it('mixes a keyfile into a password as VeraCrypt does', () => {
  const pool = mixPools(Buffer.from('pw'), [keyfilePool(Buffer.from('abc'))]);
  expect(pool.toString('hex')).toBe('87bf41bc617cb792cadbbe3d'.padEnd(128, '0'));
});

it("has VeraCrypt's costs", () => {
  const cost = (kdf, pim) => keyRequest({ kdf, pim }, Buffer.alloc(64));
  expect([cost('sha512', 0), cost('sha256', 485), cost('streebog', 1)].map(({ iterations }) => iterations)).toEqual([
    500_000, 500_000, 16_000,
  ]);
  expect(cost('argon2id', 0)).toMatchObject({ memoryKiB: 416 * 1024, passes: 6 });
});
