import { beforeAll, describe, expect, it } from 'vitest';
import { ARM64_BUILD, buildForArm64, runOnArm64 } from './support/arm64';

const checker = `${ARM64_BUILD}/crypto/testing/check`;

// On an arm64 machine, every other test is this one.
describe.skipIf(process.arch === 'arm64')('cross-compiled for arm64', () => {
  beforeAll(() => buildForArm64('all', checker), 1_800_000);

  describe.each(['portable', 'neon', 'armv8', 'sha512'])('the %s path', (path) => {
    it.each([
      ['xts', 45],
      ['pbkdf2', 18],
      ['argon2', 4],
      ['faults', 1],
      ['stack', 6],
    ])('passes %s', async (suite, cases) =>
      expect(await runOnArm64('max', [checker, '1', String(cases), suite], { COFFER_CPU: path })).toBe(path),
    );
  });

  it.each([
    ['cortex-a53', 'armv8'],
    ['max', 'sha512'],
  ])('picks what a %s processor can run', async (cpu, path) =>
    expect(await runOnArm64(cpu, [checker, '1', '6', 'xts', 'pbkdf2'], { COFFER_CPU: '' })).toBe(path),
  );
});
