// The WebAssembly kernels against the native module, whose hashes are libgcrypt's, and against Node's AES.
import { createCipheriv, createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { createXts, deriveKeys, xtsEncrypt } from '../addon/crypto';
import { installedFile, release } from '../addon/load';
import { planBatches } from './batches';
import { Kernels } from './kernels';

const module = new WebAssembly.Module(readFileSync(installedFile('build/wasm/coffer.wasm')));
const kernels = new Kernels(module);
const seeded = (seed, outputLength) => createHash('shake256', { outputLength }).update(String(seed)).digest();
const HASHES = ['sha512', 'sha256', 'whirlpool', 'blake2s', 'streebog', 'ripemd160'];

async function nativeKey(password, request) {
  let whole;
  const onKey = (_, key) => {
    whole = Buffer.from(key);
    return false;
  };
  await deriveKeys(password, [request], { onKey });
  return whole;
}

it('asks nothing of its host but a way to fail', () => {
  expect(WebAssembly.Module.imports(module).map(({ name }) => name)).toEqual(['fail']);
});

it.each(HASHES)('derives with %s from a password of any length, in every lane', async (kdf) => {
  const { lanes, digestBytes } = kernels.factsOf(kdf);
  for (let length = 0; length <= 128; length++) {
    const password = seeded(length, length);
    const salt = seeded('salt', 64);
    const blocks = Array.from({ length: 1 + (length % lanes) }, (_, index) => ({ salt, index }));
    const expected = await nativeKey(password, { kdf, salt, iterations: 3, bytes: blocks.length * digestBytes });
    expect(Buffer.from(kernels.pbkdf2(kdf, password, 3, blocks)), `${length} bytes`).toEqual(expected);
  }
});

it('derives with Argon2id, and reports a lack of memory', async () => {
  const request = { kdf: 'argon2id', salt: seeded('salt', 64), bytes: 192, memoryKiB: 2048, passes: 3 };
  for (const length of [0, 23, 24, 25, 128]) {
    const password = seeded(length, length);
    expect(Buffer.from(kernels.argon2id(password, request))).toEqual(await nativeKey(password, request));
  }
  const tooMuch = { ...request, memoryKiB: 4 * 1024 * 1024 - 2052 };
  expect(() => new Kernels(module).argon2id(seeded(1, 8), tooMuch)).toThrow(
    expect.objectContaining({ code: 'ENOMEM' }),
  );
});

it.each(
  [['aes'], ['serpent'], ['twofish'], ['camellia'], ['kuznyechik'], ['serpent', 'twofish', 'aes']].map((layers) => [
    layers,
  ]),
)('decrypts %j at any length and place', (layers) => {
  for (const [length, firstUnit] of [
    [448, 0],
    [512, 256],
    [200 * 512, 2 ** 32 - 100],
    [3 * 512, 2 ** 41],
  ]) {
    const key = seeded(length, 64 * layers.length);
    const data = seeded('data', length);
    const native = createXts(layers, key);
    xtsEncrypt(native, data, firstUnit);
    release(native);
    kernels.createXts(layers, key).decrypt(data, firstUnit);
    expect(data.equals(seeded('data', length))).toBe(true);
  }
});

it("decrypts what Node's AES has encrypted", () => {
  const key = seeded('key', 64);
  const data = createCipheriv('aes-256-xts', key, Buffer.alloc(16)).update(seeded('data', 512));
  kernels.createXts(['aes'], key).decrypt(data, 0);
  expect(data).toEqual(seeded('data', 512));
});

it('plans every block once, with the likeliest alone and first', () => {
  const requests = HASHES.flatMap((kdf) => [0, 1].map(() => ({ kdf, iterations: 500_000, bytes: 192 })));
  const batches = planBatches(requests, (hash) => kernels.factsOf(hash));
  expect(batches[0].blocks).toEqual([{ request: 0, index: 0 }]);
  expect(batches.filter(({ hash, blocks }) => blocks.length > kernels.factsOf(hash).lanes)).toEqual([]);
  for (const [request, { kdf }] of requests.entries()) {
    const indexes = batches.flatMap(({ blocks }) =>
      blocks.filter((block) => block.request === request).map(({ index }) => index),
    );
    expect(indexes.sort()).toEqual([...Array(Math.ceil(192 / kernels.factsOf(kdf).digestBytes)).keys()]);
  }
});
