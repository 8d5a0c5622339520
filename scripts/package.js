// Makes the .deb files, the portable .tar.gz and, where its tools can be downloaded, an AppImage, all in release/.
// With --for-tests, only the .deb files of the present build, uncompressed, in build/test-packages/.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { findElectron } from './lib/electron.js';
import { attempt, npmProgram, ROOT, run } from './lib/run.js';
import { setUp } from './lib/set-up.js';
import { makeDebs } from './packaging/deb.js';
import { carryNode } from './packaging/node.js';
import { thirdPartyNotices } from './packaging/notices.js';

const forTests = process.argv.includes('--for-tests');
if (!forTests) setUp('package');
// With this set, electron-builder makes hard links, and would set the fuses in the cached Electron itself.
delete process.env.VITEST;
const { executable, isFallback } = await findElectron();
const manifest = JSON.parse(fs.readFileSync(join(ROOT, 'package.json'), 'utf8'));
// The fallback Electron gets no security fixes, and the name of whatever is built on it says so.
const version = manifest.version + (isFallback ? '~testbuild' : '');
const work = join(ROOT, 'build/package');
const release = join(ROOT, forTests ? 'build/test-packages' : 'release');

/** @returns {void} */
function stageApp() {
  const { name, description, license, type, main } = manifest;
  fs.cpSync(join(ROOT, 'dist'), join(work, 'app/dist'), { recursive: true });
  fs.rmSync(join(work, 'app/dist/npm-command.cjs'));
  run('find', [join(work, 'app/dist/native'), ...'-type f -exec strip {} +'.split(' ')]);
  fs.writeFileSync(
    join(work, 'app/package.json'),
    JSON.stringify({ name, version: manifest.version, description, license, type, main }),
  );
  fs.writeFileSync(join(work, 'THIRD-PARTY-NOTICES.txt'), thirdPartyNotices());
}

/** @returns {string} */
function makeProgramFolder() {
  const electronVersion = execFileSync(executable, ['-p', 'process.versions.electron'], {
    env: { ELECTRON_RUN_AS_NODE: '1' },
    encoding: 'utf8',
  }).trim();
  run(npmProgram('electron-builder'), [
    '--linux',
    'dir',
    `-c.electronDist=${dirname(executable)}`,
    `-c.electronVersion=${electronVersion}`,
  ]);
  const program = join(work, 'coffer');
  fs.renameSync(
    join(work, 'out', fs.readdirSync(join(work, 'out')).find((name) => name.endsWith('unpacked')) ?? ''),
    program,
  );
  for (const unused of ['app/index.js', 'default_app.asar']) {
    fs.rmSync(join(program, 'resources', unused), { force: true });
  }
  run('strip', [join(program, 'resources/app/node_modules/pkcs11js/build/Release/pkcs11.node')]);
  carryNode(join(program, 'resources/app/node'));
  run('chmod', ['-R', 'a+rX', program]);
  return program;
}

for (const folder of [work, release]) {
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder, { recursive: true });
}
stageApp();
const program = makeProgramFolder();
console.log(makeDebs({ program, work, version, release, quick: forTests }).join('\n'));
if (forTests) process.exit(0);

const stem = `coffer-${version.replace('~', '-')}-${process.arch}`;
const appImage = [
  '--linux',
  'AppImage',
  '--prepackaged',
  program,
  `-c.directories.output=${release}`,
  `-c.artifactName=${stem}.AppImage`,
];
if (isFallback || attempt(npmProgram('electron-builder'), [...appImage, '--publish=never']) !== 0) {
  console.error('No AppImage was made: its tools come from GitHub, which cannot be reached.');
}

fs.mkdirSync(join(program, 'Settings'));
run('tar', ['-C', work, '--owner=0', '--group=0', '-czf', join(release, `${stem}.tar.gz`), 'coffer']);
console.log(join(release, `${stem}.tar.gz`));
