// SHA256SUMS, by which a download is checked, and its signature.
import fs from 'node:fs';
import { join } from 'node:path';
import { outputOf, run } from '../lib/run.js';

/**
 * Lists the hash of every file in `folder` in SHA256SUMS, and signs that list if GnuPG's name for a key is given. Ends
 * this script if GnuPG fails.
 * @param {string} folder @param {string} [key] @returns {void}
 */
export function writeChecksums(folder, key) {
  const list = join(folder, 'SHA256SUMS');
  fs.writeFileSync(list, `${outputOf('sha256sum', ['--', ...fs.readdirSync(folder).sort()], { cwd: folder })}\n`);
  if (key) run('gpg', ['--local-user', key, '--armor', '--detach-sign', list], { stdio: 'inherit' });
}
