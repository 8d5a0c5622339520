// What npm's install scripts do: `bundles` is the same on every machine, `native` is not, and `reader` is for
// `npm pack`. With no argument, whatever they have left undone, for the command's first use.
import fs from 'node:fs';
import { join } from 'node:path';
import { isPreparingGitClone, undoGlobalLink } from './lib/git-install.js';
import { ROOT, run } from './lib/run.js';

/** @param {string[]} [parts] @returns {void} */
function makeBundles(parts = ['bundles']) {
  try {
    import.meta.resolve('vite');
  } catch {
    const locked = fs.existsSync(join(ROOT, 'package-lock.json'));
    const here = ['--global=false', '--location=project', `--prefix=${ROOT}`];
    run('npm', [locked ? 'ci' : 'install', ...here, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
  }
  run(process.execPath, ['scripts/build.js', ...parts]);
}

/** @returns {void} */
function makeNative() {
  run(process.execPath, ['scripts/build.js', 'native']);
}

/** @returns {void} */
function finishInstalling() {
  try {
    fs.accessSync(ROOT, fs.constants.W_OK);
  } catch {
    console.error(`Coffer is not built yet, and you may not write to ${ROOT}. Run this once:\n  sudo coffer --version`);
    process.exit(1);
  }
  console.error('Building Coffer, since npm has not run its install scripts. This happens once.');
  // The window's page is the last of the bundles.
  if (!fs.existsSync(join(ROOT, 'dist/renderer/index.html'))) makeBundles();
  makeNative();
}

const [step] = process.argv.slice(2);
// The npm that prepares a git clone only fetches the dependencies. The npm that started it runs `prepare` again.
if (isPreparingGitClone()) undoGlobalLink();
else if (step === 'bundles') makeBundles();
else if (step === 'reader') makeBundles(['reader']);
else if (step === 'native') makeNative();
else finishInstalling();
