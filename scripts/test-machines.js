// Every test that boots a machine, installs Coffer or cuts the power, at full length. With arguments, only the machines
// that Vitest finds by them.
import { setUpTests } from './lib/set-up.js';
import { runStages, runVitest } from './lib/stages.js';

process.env.COFFER_THOROUGH = '1';
const filters = process.argv.slice(2);

/** @type {import('./lib/stages.js').Stage[]} */
const stages = [
  ['Set-up', () => setUpTests('machines')],
  ['Booted machines and installations', () => runVitest(['sample-machines', 'machines'], { filters })],
];
if (filters.length === 0) {
  stages.push([
    'Power cuts and failing disks',
    () => runVitest(['unit'], { filters: ['power-cut', 'faults', 'core/boot'] }),
  ]);
}
process.exitCode = await runStages(stages);
