// Lint, types and every test. With arguments, only the tests that Vitest finds by them.
import { findElectron } from './lib/electron.js';
import { attempt, npmProgram } from './lib/run.js';
import { setUp, underXvfb } from './lib/set-up.js';

const filters = process.argv.slice(2);
setUp('test');
await findElectron();
const linted = filters.length > 0 ? 0 : attempt(process.execPath, ['scripts/lint.js']);
const tested = underXvfb(npmProgram('vitest'), ['run', ...filters]);
if (linted !== 0) console.error('Lint failed: its messages come before the tests.');
process.exit(linted || tested);
