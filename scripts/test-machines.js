// Every test that boots a machine or installs Coffer, at full length. With arguments, only those that Vitest finds by them.
import { setUpTests } from './lib/set-up.js';
import { runStages, runVitest } from './lib/stages.js';

process.env.COFFER_THOROUGH = '1';
process.exit(
  await runStages([
    ['Set-up', () => setUpTests('machines')],
    ['Booted machines and installations', () => runVitest(['sample-machines', 'machines'], process.argv.slice(2))],
  ]),
);
