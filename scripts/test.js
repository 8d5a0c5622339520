// Lint, types and the tests, the quickest first. With arguments, only the tests that Vitest finds by them.
import { attempt } from './lib/run.js';
import { setUpTests } from './lib/set-up.js';
import { runStages, runVitest } from './lib/stages.js';

const filters = process.argv.slice(2);

/** @type {import('./lib/stages.js').Stage[]} */
const stages =
  filters.length > 0
    ? [['Chosen tests', () => runVitest(['unit', 'e2e', 'sample-machines'], filters)]]
    : [
        ['Lint and types', () => ({ succeeded: attempt(process.execPath, ['scripts/lint.js']) === 0 })],
        ['Unit tests', () => runVitest(['unit'])],
        ['Real mounts and the window', () => runVitest(['e2e'])],
        ['Sleep and installation in a booted machine', () => runVitest(['sample-machines'])],
      ];
process.exit(await runStages([['Set-up', () => setUpTests('test')], ...stages]));
