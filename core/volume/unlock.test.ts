import { expect, it, onTestFinished } from 'vitest';
import { deriveKeys } from '../../native/addon/crypto';
import { keyRequest, TRUECRYPT_KDFS } from '../format/kdf';
import { configureCrypto } from '../os/cpu';
import { derivationsFor } from './unlock';

/** Derives for two headers on one thread. Names each key as it becomes whole, until work on `last` begins. */
async function wholeKeysBefore(last, pim) {
  configureCrypto({ hardwareAes: true, threads: 1 });
  onTestFinished(() => configureCrypto({ hardwareAes: true }));
  const password = Buffer.from('password');
  const derivations = derivationsFor({ password, pim }).flatMap((derivation) => [derivation, derivation]);
  const names = derivations.map(({ kdf, trueCrypt }) => (trueCrypt ? `TrueCrypt ${kdf}` : kdf));
  const requests = derivations.map((derivation, index) => keyRequest(derivation, Buffer.alloc(64, index)));
  const whole = [];
  let reached = false;
  await deriveKeys(password, requests, {
    onStart(index) {
      reached ||= names[index] === last;
    },
    onKey(index, key) {
      if (!reached && key.length === requests[index].bytes) whole.push(names[index]);
      return reached;
    },
  });
  return whole;
}

const twice = (names) => [...names, ...names].sort();

it("tries TrueCrypt's derivations, and then the default one, with every cascade before any other", async () => {
  const whole = await wholeKeysBefore('sha256', 0);
  expect(whole.slice(0, -2).sort()).toEqual(twice(TRUECRYPT_KDFS.map((kdf) => `TrueCrypt ${kdf}`)));
  expect(whole.slice(-2)).toEqual(['sha512', 'sha512']);
});

it('leaves Streebog until the cheaper hashes are done, and Argon2id until all are', async () => {
  const cheaper = ['sha512', 'sha256', 'blake2s', 'ripemd160', 'whirlpool'];
  expect((await wholeKeysBefore('streebog', 1)).sort()).toEqual(twice(cheaper));
  expect((await wholeKeysBefore('argon2id', 1)).sort()).toEqual(twice([...cheaper, 'streebog']));
});
