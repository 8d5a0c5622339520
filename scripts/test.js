// Lint, types and the quick tests. With --long, the slow tests that vitest.config.ts lists, and two booted machines.
// With other arguments, only the tests that Vitest finds by them, quick or slow.
import { setUpTests } from './lib/set-up.js';
import { runAlongside, runStages, runVitest } from './lib/stages.js';

/** @type {import('./lib/stages.js').Step[]} */
const QUICK = [
  {
    sideBySide: [
      [['Real mounts and the window', () => runVitest(['e2e'], { part: 'quick', privateMounts: true })]],
      [
        ['Lint and types', async () => ({ succeeded: await runAlongside([process.execPath, 'scripts/lint.js']) })],
        ['Unit tests', () => runVitest(['unit'], { part: 'quick' })],
      ],
    ],
  },
];

/** @type {import('./lib/stages.js').Step[]} */
const LONG = [
  {
    sideBySide: [
      [['Slow tests of mounts and the window', () => runVitest(['e2e'], { part: 'slow', privateMounts: true })]],
      [
        ['Sleep and installation in a booted machine', () => runVitest(['sample-machines'])],
        ['Long sweeps', () => runVitest(['unit', 'e2e'], { part: 'sweeps', privateMounts: true })],
      ],
    ],
  },
  ['Back ends, leaks and the desktop', () => runVitest(['e2e'], { part: 'alone' })],
];

/** @param {string[]} args @returns {import('./lib/stages.js').Step[]} */
function stepsFor(args) {
  const filters = args.filter((arg) => arg !== '--long');
  if (filters.length > 0) return [['Chosen tests', () => runVitest(['unit', 'e2e', 'sample-machines'], { filters })]];
  return args.includes('--long') ? LONG : QUICK;
}

process.exitCode = await runStages([['Set-up', () => setUpTests('test')], ...stepsFor(process.argv.slice(2))]);
