import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { ROOT, run } from './run.js';
import { installSystemPackages } from './system-packages.js';

/** @returns {void} */
export function buildNative() {
  installSystemPackages('build');
  // npm may put these anywhere, and make cannot take a path with a space.
  mkdirSync(join(ROOT, 'build/include'), { recursive: true });
  for (const name of ['node-addon-api', 'node-api-headers']) {
    const link = join(ROOT, 'build/include', name);
    rmSync(link, { force: true });
    symlinkSync(dirname(createRequire(import.meta.url).resolve(name)), link);
  }
  run('make', ['-s', '-f', 'native/Makefile', `-j${availableParallelism()}`]);
}
