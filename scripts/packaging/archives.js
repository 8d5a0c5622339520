// The release's files that no package manager installs.
import fs from 'node:fs';
import { join } from 'node:path';
import { attempt, npmProgram, ROOT, run } from '../lib/run.js';
import { PACKAGES } from './contents.js';
import { normalize, putFile } from './tree.js';

/** @typedef {import('./contents.js').Build} Build */

const FILES = PACKAGES.flatMap(({ files }) => files);

/** How the names of these files begin. @param {Pick<Build, 'version'>} build @returns {string} */
export const stemOf = ({ version }) => `coffer-${version.replace('~', '-')}`;

/** @param {string} file @param {string[]} args @param {Build} build @returns {void} */
function archive(file, args, { time, release }) {
  const sameEverywhere = ['--format=gnu', '--sort=name', '--owner=0', '--group=0', '--numeric-owner'];
  const attributes = [`--mtime=@${time.getTime() / 1000}`, '--mode=u+w,go-w,a+rX'];
  run('tar', [...sameEverywhere, ...attributes, '-cf', join(release, file), ...args]);
}

/** Makes the portable copy. Ends this script if tar fails. @param {Build} build @returns {void} */
export function makePortableCopy(build) {
  const parent = join(build.work, 'portable');
  const root = join(parent, 'coffer');
  fs.cpSync(build.program, root, { recursive: true, mode: fs.constants.COPYFILE_FICLONE });
  fs.mkdirSync(join(root, 'Settings'));
  for (const file of FILES) if (file.portable) putFile(root, file.portable, file, build);
  normalize(root, build.time, 0o755);
  const compression = `--use-compress-program=gzip -n ${build.quick ? '-1' : '-6'}`;
  archive(`${stemOf(build)}-${process.arch}.tar.gz`, [compression, '-C', parent, 'coffer'], build);
}

/** Copies the files that are also offered by themselves. @param {Build} build @returns {void} */
export function addSingleFiles(build) {
  for (const file of FILES) if (file.release) putFile(build.release, file.release, file, build);
  fs.copyFileSync(join(build.program, 'sbom.cdx.json'), join(build.release, `${stemOf(build)}.cdx.json`));
}

/**
 * Packs the source of the native programs and of the libraries that were compiled for them, which the GPL wants to go
 * with them. Ends this script if tar fails.
 * @param {Build} build @param {import('./toolchain.js').Toolchain} toolchain @returns {void}
 */
export function makeSourceArchive(build, toolchain) {
  const own = ['-C', ROOT, 'LICENSE', 'native', 'scripts/packaging'];
  archive(`${stemOf(build)}-native-source.tar`, [...own, '-C', toolchain.folder, 'sources'], build);
}

/** Makes an AppImage where its tools can be downloaded, and otherwise says so. @param {Build} build @returns {void} */
export function tryAppImage(build) {
  const name = `${stemOf(build)}-${process.arch}.AppImage`;
  const output = join(build.work, 'appimage');
  const settings = [`-c.directories.output=${output}`, `-c.artifactName=${name}`, '--publish=never'];
  const args = ['--linux', 'AppImage', '--prepackaged', build.program, ...settings];
  if (attempt(npmProgram('electron-builder'), args) === 0) fs.renameSync(join(output, name), join(build.release, name));
  else console.error('No AppImage was made: its tools come from GitHub, which cannot be reached.');
}
