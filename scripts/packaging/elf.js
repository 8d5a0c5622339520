// What compiled programs need of the system that runs them.
import fs from 'node:fs';
import { join } from 'node:path';
import { outputOf } from '../lib/run.js';
import { entriesOf } from './tree.js';

/** @param {string} file @returns {boolean} */
function isElf(file) {
  const start = Buffer.alloc(4);
  const fd = fs.openSync(file, 'r');
  fs.readSync(fd, start);
  fs.closeSync(fd);
  return start.toString('latin1') === '\x7fELF';
}

/** The programs and libraries under a folder. @param {string} folder @returns {string[]} */
export const binariesIn = (folder) =>
  entriesOf(folder)
    .filter(({ status }) => status.isFile())
    .map(({ path }) => join(folder, path))
    .filter(isElf);

/** @param {string[]} files @returns {string} */
const headersOf = (files) => outputOf('objdump', ['-p', ...files], { env: { ...process.env, LC_ALL: 'C' } });

/** The libraries that these binaries link, each named once. @param {string[]} files @returns {string[]} */
export const librariesOf = (files) => [...new Set(headersOf(files).match(/(?<=^ +NEEDED +)\S+/gm))];

/** The oldest glibc that all of these binaries run on, such as 2.28. @param {string[]} files @returns {string} */
export function glibcOf(files) {
  const minors = Array.from(headersOf(files).matchAll(/\bGLIBC_2\.(\d+)/g), ([, minor]) => Number(minor));
  return `2.${Math.max(...minors)}`;
}
