// To install from git, npm runs a second npm in a temporary clone. Under `npm install -g` that one inherits the -g: it
// sets aside the folder that the first is filling, and leaves a link to the clone in its place.
import fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ROOT } from './run.js';

/** Whether this script runs under the second npm, in the temporary clone. @returns {boolean} */
export const isPreparingGitClone = () => Boolean(process.env._PACOTE_NO_PREPARE_);

/** Removes the link that the second npm left, and puts back the folder that it set aside. @returns {void} */
export function undoGlobalLink() {
  const installed = join(process.env.npm_config_global_prefix ?? '/', 'lib/node_modules/coffer');
  if (!fs.lstatSync(installed, { throwIfNoEntry: false })?.isSymbolicLink()) return;
  if (fs.realpathSync(installed) !== resolve(ROOT) || process.env.npm_config_global !== 'true') return;
  const setAside = fs.readdirSync(dirname(installed)).find((name) => name.startsWith('.coffer-'));
  fs.unlinkSync(installed);
  if (setAside) fs.renameSync(join(dirname(installed), setAside), installed);
  // What the first npm has unpacked through the link meanwhile.
  const strayed = join(ROOT, 'node_modules');
  if (fs.existsSync(strayed)) fs.cpSync(strayed, join(installed, 'node_modules'), { recursive: true });
}
