import fc from 'fast-check';
import { expect, it } from 'vitest';
import { escapeBytes, unescapeBytes } from '../../core';
import { COMMANDS, OPTIONS } from './options';
import { parseOptions } from './parse';
import { planSwitches, usesSwitches } from './switches';
import { UsageError } from './usage-error';
import { joinList, readSize, splitList } from './values';

it('takes a value in each of its spellings, even one that looks like an option', () => {
  for (const args of [['--password=-l'], ['--password', '-l'], ['-p', '-l'], ['-tp-l']]) {
    expect(parseOptions([...args, 'a'])).toMatchObject({
      command: 'mount',
      values: { password: '-l' },
      operands: ['a'],
    });
  }
});

it('tells switches from absolute paths', () => {
  expect(['/q /s /d', 'a.hc /Q', '/v /data/a'].map((line) => usesSwitches(line.split(' ')))).toEqual([
    true,
    true,
    true,
  ]);
  expect(['/data/a.hc /mnt', '-t /v', 'a.hc -p /q'].map((line) => usesSwitches(line.split(' ')))).toEqual([
    false,
    false,
    false,
  ]);
  expect(planSwitches('/v /data /k /keys /k a,b /p /secret /q'.split(' ')).invocations).toMatchObject([
    { command: 'mount', operands: ['/data'], values: { keyfiles: '/keys,a,,b', password: '/secret' } },
  ]);
  expect(planSwitches(['/v', 'a.hc'])).toMatchObject({ quit: false, request: { volume: 'a.hc', mount: false } });
});

it('reads sizes and lists', () => {
  expect(['7', '2K', '10MiB', '1.5g', '1TB'].map((text) => readSize(text, ''))).toEqual([
    7,
    2048,
    10 * 2 ** 20,
    1.5 * 2 ** 30,
    2 ** 40,
  ]);
  expect(splitList(joinList(['a,b', 'c']))).toEqual(['a,b', 'c']);
});

it('meets any arguments with a result or a usage error', () => {
  const known = [
    ...Object.keys({ ...COMMANDS, ...OPTIONS }).map((name) => `--${name}`),
    ...'/v /q /d /a /c /m /create -p -m -- /constructor --__proto__'.split(' '),
  ];
  const word = fc.oneof(
    fc.constantFrom(...known),
    fc.string(),
    fc.string().map((text) => `-${text}`),
  );
  const property = fc.property(fc.array(word, { maxLength: 6 }), (args) => {
    try {
      return Boolean(usesSwitches(args) ? planSwitches(args) : parseOptions(args));
    } catch (error) {
      return error instanceof UsageError;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 20 * Number(process.env.COFFER_FUZZ_RUNS ?? 150) });
});

it('gives back the bytes of any argument', () => {
  const property = fc.property(fc.uint8Array(), fc.string({ unit: 'binary' }), (bytes, text) => {
    const given = Buffer.concat([bytes, Buffer.from(text), bytes]);
    return unescapeBytes(escapeBytes(given)).equals(given) && escapeBytes(Buffer.from(text)) === text;
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
