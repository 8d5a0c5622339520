// The steps from a build to the files of a release.
import fs from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../lib/run.js';
import { addSingleFiles, makePortableCopy, makeSourceArchive, tryAppImage } from './archives.js';
import { writeChecksums } from './checksums.js';
import { readCommandLine } from './command-line.js';
import { makeDebs } from './deb.js';
import { binariesIn, glibcOf } from './elf.js';
import { makePacmanPackages } from './pacman.js';
import { makeProgramFolder } from './program-folder.js';
import { makeRpms } from './rpm.js';
import { findToolchain, OLDEST_GLIBC } from './toolchain.js';

/** @type {Record<string, (build: import('./contents.js').Build) => void>} */
const MAKERS = { deb: makeDebs, rpm: makeRpms, pacman: makePacmanPackages, portable: makePortableCopy };

/**
 * @typedef {object} Request
 * @property {string[]} formats Keys of MAKERS. None means all, or for tests the .deb files.
 * @property {boolean} forTests
 * @property {boolean} quick
 * @property {string} electron Its executable.
 * @property {boolean} isFallback
 * @property {string} version
 * @property {Date} time
 */

/** @param {Request} request @returns {string[]} */
function formatsOf({ formats, forTests }) {
  const unknown = formats.find((format) => !Object.hasOwn(MAKERS, format));
  if (unknown) {
    console.error(`There is no format ${unknown}. Choose among ${Object.keys(MAKERS).join(', ')}.`);
    process.exit(1);
  }
  if (formats.length > 0) return formats;
  return forTests ? ['deb'] : Object.keys(MAKERS);
}

/** Makes the files, and prints their paths. Ends this script if a step fails. @param {Request} request */
export async function makeRelease(request) {
  const { forTests, quick, electron, version, time } = request;
  const formats = formatsOf(request);
  const work = join(ROOT, 'build/package');
  const release = join(ROOT, forTests ? 'build/test-packages' : 'release');
  process.umask(0o022);
  for (const folder of [work, release]) {
    fs.rmSync(folder, { recursive: true, force: true });
    fs.mkdirSync(folder, { recursive: true });
  }

  const toolchain = forTests ? undefined : findToolchain();
  const program = makeProgramFolder({ work, electron, toolchain, version, time });
  const glibc = glibcOf(binariesIn(program));
  const build = { program, work, release, version, time, glibc, quick, commandLine: await readCommandLine() };
  for (const format of formats) MAKERS[format](build);
  if (!forTests) {
    addSingleFiles(build);
    if (toolchain) makeSourceArchive(build, toolchain);
    if (!request.isFallback && request.formats.length === 0) tryAppImage(build);
    writeChecksums(release, process.env.COFFER_SIGNING_KEY);
    const advice = toolchain ? '' : ` With micromamba installed, on x86-64, they are built for ${OLDEST_GLIBC}.`;
    console.error(`These files need glibc ${glibc} or later.${advice}`);
  }
  for (const file of fs.readdirSync(release)) console.log(join(release, file));
}
