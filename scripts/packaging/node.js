// The packages carry the Node that makes them.
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run } from '../lib/run.js';

/** @param {string} problem @returns {never} */
function refuse(problem) {
  console.error(`${process.execPath} ${problem}. Make the packages with a Node from nodejs.org or NodeSource.`);
  process.exit(1);
}

/** The licence text of the running Node. Ends this script if there is none beside it. @returns {string} */
export function nodeLicence() {
  const places = ['LICENSE', 'share/doc/nodejs/LICENSE', 'share/doc/node/LICENSE'];
  const file = places.map((place) => join(dirname(process.execPath), '..', place)).find(existsSync);
  return file ? readFileSync(file, 'utf8').trim() : refuse('has no licence text beside it');
}

/**
 * Copies the running Node to `target` and strips it. Ends this script if that Node needs this system's shared
 * libraries.
 * @param {string} target @returns {void}
 */
export function carryNode(target) {
  const isShared = Object.entries(process.config.variables).some(
    ([name, value]) => name.startsWith('node_shared') && String(value) === 'true',
  );
  if (isShared) refuse("needs this system's own libraries");
  copyFileSync(process.execPath, target);
  run('strip', [target]);
}
