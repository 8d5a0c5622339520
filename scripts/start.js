// Sets Coffer up, then runs its command with the arguments given.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findElectron } from './lib/electron.js';
import { attempt, ROOT } from './lib/run.js';
import { setUp } from './lib/set-up.js';
import { hasApt } from './lib/system-packages.js';

const args = process.argv.slice(2);
const showsWindow =
  (process.env.DISPLAY || process.env.WAYLAND_DISPLAY) && !args.includes('--text') && !args.includes('-t');
setUp(showsWindow ? 'window' : 'text');
// Where Coffer cannot install what it needs to run, it says once what is missing.
const advised = join(ROOT, 'build/advice-given');
if (!hasApt() && !existsSync(advised) && !args.includes('--doctor')) {
  if (showsWindow) await findElectron();
  attempt(process.execPath, [join(ROOT, 'dist/cli.cjs'), '--text', '--doctor'], { stdio: ['ignore', 2, 2] });
  writeFileSync(advised, '');
}
// Ctrl+C is for Coffer, which may have a file to remove before it ends.
process.on('SIGINT', () => {});
process.exit(attempt(process.execPath, [join(ROOT, 'dist/cli.cjs'), ...args], { cwd: process.env.INIT_CWD ?? ROOT }));
