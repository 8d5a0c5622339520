// Sets Coffer up, then runs its command with the arguments given.
import { join } from 'node:path';
import { attempt, ROOT } from './lib/run.js';
import { setUp } from './lib/set-up.js';

const args = process.argv.slice(2);
const showsWindow =
  (process.env.DISPLAY || process.env.WAYLAND_DISPLAY) && !args.includes('--text') && !args.includes('-t');
setUp(showsWindow ? 'window' : 'text');
// Ctrl+C is for Coffer, which may have a file to remove before it ends.
process.on('SIGINT', () => {});
process.exit(attempt(process.execPath, [join(ROOT, 'dist/cli.cjs'), ...args], { cwd: process.env.INIT_CWD ?? ROOT }));
