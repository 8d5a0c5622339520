// Makes the release in release/: the .deb, .rpm and pacman packages, the portable copy, and SHA256SUMS.
//   deb, rpm, pacman, portable   Makes only those named.
//   --quick                      Compresses little or not at all.
//   --for-tests                  Packs the present build quickly into build/test-packages/, by default as .deb files.
//   --as=VERSION                 Gives the packages another version, so that an upgrade can be tested.
import fs from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { findElectron } from './lib/electron.js';
import { outputOf, ROOT } from './lib/run.js';
import { setUp } from './lib/set-up.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { quick: { type: 'boolean' }, 'for-tests': { type: 'boolean' }, as: { type: 'string' } },
});
const forTests = values['for-tests'] === true;
if (!forTests) setUp('package');
// These need packages that the set-up has only now installed.
const { makeRelease } = await import('./packaging/release.js');

/** The time of the commit stands for the present, so that one commit always gives the same files. @returns {Date} */
function releaseTime() {
  const { SOURCE_DATE_EPOCH } = process.env;
  if (SOURCE_DATE_EPOCH) return new Date(Number(SOURCE_DATE_EPOCH) * 1000);
  const isCheckout = fs.existsSync(join(ROOT, '.git'));
  const seconds = isCheckout
    ? Number(outputOf('git', ['log', '-1', '--format=%ct']))
    : Math.floor(fs.statSync(join(ROOT, 'package.json')).mtimeMs / 1000);
  return new Date(seconds * 1000);
}

const { executable, isFallback } = await findElectron();
const manifest = JSON.parse(fs.readFileSync(join(ROOT, 'package.json'), 'utf8'));
await makeRelease({
  formats: positionals,
  forTests,
  quick: forTests || values.quick === true,
  electron: executable,
  isFallback,
  // A fallback Electron gets no security fixes, and the name of whatever is built on it says so.
  version: (values.as ?? manifest.version) + (isFallback ? '~testbuild' : ''),
  time: releaseTime(),
});
