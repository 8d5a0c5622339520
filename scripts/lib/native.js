import { existsSync, lstatSync, mkdirSync, symlinkSync, unlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { ROOT, run } from './run.js';
import { installSystemPackages } from './system-packages.js';

/** @returns {string} */
const pkcs11Folder = () => dirname(createRequire(import.meta.url).resolve('pkcs11js/package.json'));

/**
 * Does what pkcs11js's own install script does. Ends this script if that fails.
 * @param {string} compiler With its options. @param {string} module The file to write. @returns {void}
 */
export function compilePkcs11(compiler, module) {
  const folder = pkcs11Folder();
  const [program, ...options] = compiler.split(' ');
  const includes = [
    `-I${folder}/includes`,
    '-Ibuild/include/node-api-headers/include',
    `-ffile-prefix-map=${folder}=.`,
  ];
  const sources = ['dl', 'common', 'main'].map((name) => join(folder, `src/${name}.cpp`));
  mkdirSync(dirname(module), { recursive: true });
  run(program, [
    ...options,
    '-std=gnu++17',
    '-O2',
    '-w',
    '-shared',
    '-fPIC',
    ...includes,
    '-o',
    module,
    ...sources,
    '-ldl',
  ]);
}

/**
 * Runs native/Makefile. Ends this script if that fails.
 * @param {string[]} [settings] @param {NodeJS.ProcessEnv} [env] @returns {void}
 */
export function compileNative(settings = [], env = {}) {
  const args = ['-s', '-f', 'native/Makefile', `-j${availableParallelism()}`, ...settings];
  run('make', args, { env: { ...process.env, ...env } });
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
  // npm may not have run its install script.
  const pkcs11 = join(pkcs11Folder(), 'build/Release/pkcs11.node');
  if (!existsSync(pkcs11)) compilePkcs11('g++', pkcs11);
  compileNative();
  // For scripts/npm-command.cjs.
  writeFileSync(join(ROOT, 'build/native-done'), '');
}
