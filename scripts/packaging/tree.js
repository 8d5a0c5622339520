// A package's files, laid out in a folder in the same way on every machine.
import fs from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { ROOT } from '../lib/run.js';
import { HOME } from './contents.js';

/** @typedef {import('./contents.js').Build} Build */
/** @typedef {import('./contents.js').PackagedFile} PackagedFile */

const SANDBOX = `${HOME}/chrome-sandbox`;

/** Whether a file is a shared library, to judge by its name. @param {string} path @returns {boolean} */
export const isLibrary = (path) => /\.(so(\.\d+)*|node)$/.test(path);

/**
 * The files, links and folders under `root`, sorted by their paths from there.
 * @param {string} root @returns {{ path: string, status: fs.Stats }[]}
 */
export function entriesOf(root) {
  const paths = fs.readdirSync(root, { recursive: true, encoding: 'utf8' }).sort();
  return paths.map((path) => ({ path, status: fs.lstatSync(join(root, path)) }));
}

/** Makes the folders of `path` under `root`, and returns it whole. @param {string} root @param {string} path */
function place(root, path) {
  fs.mkdirSync(dirname(join(root, path)), { recursive: true });
  return join(root, path);
}

/** Writes one file of the table at `path` under `root`. @param {string} root @param {string} path @param {PackagedFile} file @param {Build} build */
export function putFile(root, path, { from = '', make, link }, build) {
  if (link) {
    fs.symlinkSync(relative(dirname(path), link), place(root, path));
    return;
  }
  const contents = Buffer.from(make ? make(build) : fs.readFileSync(resolve(ROOT, from)));
  fs.writeFileSync(place(root, path), contents, { mode: contents.toString('latin1', 0, 2) === '#!' ? 0o755 : 0o644 });
}

/** Gives everything under `root` the build's time and one of two modes. @param {string} root @param {Date} time @param {number} libraryMode */
export function normalize(root, time, libraryMode) {
  for (const { path, status } of [{ path: '.', status: fs.statSync(root) }, ...entriesOf(root)]) {
    const isProgram = (status.mode & 0o100) !== 0 && !path.endsWith('.cjs');
    const usualMode = status.isDirectory() || isProgram ? 0o755 : 0o644;
    if (!status.isSymbolicLink()) fs.chmodSync(join(root, path), isLibrary(path) ? libraryMode : usualMode);
    fs.lutimesSync(join(root, path), time, time);
  }
}

/**
 * Lays out one package in the folder `root`, with `extras` that only this format has.
 * @param {string} root @param {import('./contents.js').Package} contents @param {import('./contents.js').Format} format
 * @param {PackagedFile[]} extras @param {Build} build @returns {void}
 */
export function layOut(root, contents, format, extras, build) {
  for (const { path, status } of entriesOf(build.program)) {
    if (!status.isFile() || !contents.takes(path)) continue;
    fs.copyFileSync(join(build.program, path), place(root, join(HOME, path)), fs.constants.COPYFILE_FICLONE);
  }
  for (const file of [...contents.files, ...extras]) {
    const path = typeof file.path === 'string' ? file.path : file.path[format];
    if (path) putFile(root, path, file, build);
  }
  // Debian wants libraries not to be executable. rpm finds their dependencies only if they are.
  normalize(root, build.time, format === 'deb' ? 0o644 : 0o755);
  if (fs.existsSync(join(root, SANDBOX))) fs.chmodSync(join(root, SANDBOX), 0o4755);
}

/** The licence, and where those of the bundled software are. @returns {string} */
export const copyrightText = () =>
  `${fs.readFileSync(join(ROOT, 'LICENSE'), 'utf8')}\nThe licences of bundled software are in /${HOME}/THIRD-PARTY-NOTICES.txt.\n`;
