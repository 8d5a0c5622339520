// Runs testing/check, which holds every kernel against libgcrypt under seeded random input.
import { execFileSync, spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../../scripts/lib/run.js';
import { describeCpu } from '../addon/diagnostics';

const sanitized = Boolean(process.env.COFFER_SANITIZE);
const folder = sanitized ? 'build/sanitized' : 'build/native';
const checker = `${folder}/crypto/testing/check`;
const run = (program, args, env = {}) =>
  execFileSync(program, args, { cwd: ROOT, encoding: 'utf8', env: { ...process.env, ...env } }).trim();

beforeAll(() => {
  // Optimizing the unrolled kernels with every check in them takes the compiler many minutes for each file.
  const compiler = sanitized ? ['CXX=g++ -fsanitize=address,undefined -fno-sanitize-recover=all', 'OPTIMIZE=-O0'] : [];
  run('make', ['-s', '-f', 'native/Makefile', `-j${availableParallelism()}`, `OBJ=${folder}`, ...compiler, checker]);
}, 3_600_000);

describe.each(describeCpu().supportedPaths)('the %s path', (path) => {
  // The sanitizers move stack frames elsewhere, so the search for keys on the stack is left to the plain build.
  const suites = [['xts', 300], ['pbkdf2', 100], ['argon2', 10], ['faults', 1], ...(sanitized ? [] : [['stack', 12]])];
  it.each(suites)('passes %s', (suite, cases) =>
    expect(run(checker, ['1', String(cases), suite], { COFFER_CPU: path })).toBe(path),
  );
});

it.skipIf(sanitized || process.arch !== 'x64').each([
  ['qemu64', 'portable'],
  ['Nehalem', 'ssse3'],
  ['Westmere', 'aesni'],
])('picks what a %s processor, which has no AVX, can run', (cpu, path) => {
  expect(run('qemu-x86_64', ['-cpu', cpu, checker, '1', '10', 'xts', 'pbkdf2'])).toBe(path);
  expect(
    run('qemu-x86_64', ['-cpu', cpu, process.execPath, '--jitless', 'dist/cli.cjs', '--test'], {
      LC_ALL: 'C',
      LANGUAGE: '',
    }),
  ).toContain('passed');
});

it.skipIf(sanitized || process.arch !== 'x64')('uses nothing newer than AVX2 on a Haswell processor', () =>
  expect(run('qemu-x86_64', ['-cpu', 'Haswell-v4,check=off', checker, '1', '6', 'xts', 'pbkdf2'])).toBe('avx2'),
);

it('refuses a path that does not exist', () => {
  expect(
    spawnSync(checker, ['1', '1', 'xts'], { cwd: ROOT, env: { COFFER_CPU: 'abacus' }, encoding: 'utf8' }).stderr,
  ).toContain('must be one of');
});
