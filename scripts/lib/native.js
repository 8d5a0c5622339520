import { existsSync, lstatSync, mkdirSync, symlinkSync, unlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { ROOT, run } from './run.js';
import { installSystemPackages } from './system-packages.js';

/** What its own install script does, where npm has not run that. @returns {void} */
function buildPkcs11() {
  const folder = dirname(createRequire(import.meta.url).resolve('pkcs11js/package.json'));
  const module = 'build/Release/pkcs11.node';
  if (existsSync(join(folder, module))) return;
  mkdirSync(dirname(join(folder, module)), { recursive: true });
  const includes = ['-Iincludes', `-I${join(ROOT, 'build/include/node-api-headers/include')}`];
  const sources = ['src/dl.cpp', 'src/common.cpp', 'src/main.cpp'];
  run('g++', ['-std=gnu++17', '-O2', '-w', '-shared', '-fPIC', ...includes, '-o', module, ...sources], { cwd: folder });
}

/**
 * Compiles the native programs and the PKCS #11 module, after installing the packages that they need. Ends this script
 * if a step fails.
 * @returns {void}
 */
export function buildNative() {
  installSystemPackages('build');
  // npm may put these anywhere, and make cannot take a path with a space.
  mkdirSync(join(ROOT, 'build/include'), { recursive: true });
  for (const name of ['node-addon-api', 'node-api-headers']) {
    const link = join(ROOT, 'build/include', name);
    if (lstatSync(link, { throwIfNoEntry: false })) unlinkSync(link);
    symlinkSync(dirname(createRequire(import.meta.url).resolve(name)), link);
  }
  buildPkcs11();
  run('make', ['-s', '-f', 'native/Makefile', `-j${availableParallelism()}`]);
  // For scripts/npm-command.cjs.
  writeFileSync(join(ROOT, 'build/native-done'), '');
}
