// A test run in stages, each announced as it starts and summed up as it ends.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { npmProgram, ROOT } from './run.js';
import { XVFB_ENV, xvfbCommand } from './set-up.js';

/** @typedef {{ passed: number, failed: number, skipped: number }} Counts */
/** @typedef {{ succeeded: boolean, counts?: Counts, failures?: string[] }} Outcome */
/** @typedef {Outcome & { title: string, seconds: number }} Result */
/** @typedef {[title: string, run: () => Outcome | Promise<Outcome>]} Stage */
/** @typedef {Stage | { sideBySide: Stage[][] }} Step One stage, or lists of stages that all start at once. */

/** Starts a command with drive letters of its own, where other stages neither see nor copy its mounts. */
const WITH_PRIVATE_MOUNTS = [
  'unshare',
  '--mount',
  'sh',
  '-c',
  'mount -t tmpfs -o mode=755 tmpfs /media && exec "$@"',
  '',
];

/**
 * Runs a command in the project's root, and resolves with whether it succeeded. Its output is passed on in whole
 * lines, since another command may be printing too. Rejects if the program cannot be started.
 * @param {string[]} command @param {NodeJS.ProcessEnv} [env] @returns {Promise<boolean>}
 */
export async function runAlongside([program, ...args], env = process.env) {
  const child = spawn(program, args, { cwd: ROOT, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const streams = [child.stdout, child.stderr];
  for (const input of streams) createInterface({ input }).on('line', (line) => console.log(line));
  const closed = new Promise((resolve) => child.once('close', resolve));
  const [status] = await once(child, 'exit');
  // A process that a failed test has left behind could keep the output open for ever.
  const timer = setTimeout(() => streams.forEach((stream) => stream.destroy()), 5000);
  await closed;
  clearTimeout(timer);
  return status === 0;
}

/** @param {{ name: string, message: string, assertionResults: { title: string, failureMessages: string[] }[] }} file @returns {string[]} */
function failuresIn({ name, message: ofFile, assertionResults }) {
  const ofTests = assertionResults
    .filter(({ failureMessages }) => failureMessages.length > 0)
    .map(({ title, failureMessages: [message] }) => `${title}: ${message.split('\n    at ')[0].slice(-400)}`);
  return ofFile ? [`${name}: ${ofFile.slice(-400)}`, ...ofTests] : ofTests;
}

/**
 * Runs projects of vitest.config.ts on a display of their own, and counts the results.
 * @param {string[]} projects
 * @param {object} [options]
 * @param {string[]} [options.filters] Vitest's own arguments.
 * @param {string} [options.part] One of the parts into which vitest.config.ts divides the files.
 * @param {boolean} [options.privateMounts] For a stage that mounts volumes beside another. Only root's tests do.
 * @returns {Promise<Outcome>}
 */
export async function runVitest(projects, { filters = [], part, privateMounts = false } = {}) {
  const report = join(ROOT, `build/test-report-${randomUUID()}.json`);
  const options = ['--reporter=default', '--reporter=json', `--outputFile.json=${report}`];
  const chosen = projects.map((name) => `--project=${name}`);
  const command = xvfbCommand([npmProgram('vitest'), 'run', ...options, ...chosen, ...filters]);
  if (privateMounts && process.getuid?.() === 0) command.unshift(...WITH_PRIVATE_MOUNTS);
  const succeeded = await runAlongside(command, { ...process.env, ...XVFB_ENV, COFFER_TEST_PART: part });
  if (!existsSync(report)) return { succeeded: false };
  const {
    numPassedTests: passed,
    numFailedTests: failed,
    numTotalTests,
    testResults,
  } = JSON.parse(readFileSync(report, 'utf8'));
  rmSync(report);
  return {
    succeeded,
    counts: { passed, failed, skipped: numTotalTests - passed - failed },
    failures: testResults.flatMap(failuresIn),
  };
}

/** @param {Counts} counts @returns {string} */
const inWords = ({ passed, failed, skipped }) => `${failed} failed | ${passed} passed | ${skipped} skipped`;

/** @param {Result} result @returns {string} */
const verdictOf = ({ succeeded, title, counts, seconds }) =>
  `${succeeded ? 'ok    ' : 'FAILED'} ${title} (${counts ? `${inWords(counts)}, ` : ''}${seconds} s)`;

/** @param {Step[]} steps @returns {Promise<Result[]>} */
async function runInTurn(steps) {
  const results = [];
  for (const step of steps) {
    if ('sideBySide' in step) {
      const lists = await Promise.all(step.sideBySide.map(runInTurn));
      results.push(...lists.flat());
      continue;
    }
    const [title, run] = step;
    console.log(`\n== Starting: ${title}`);
    const start = performance.now();
    const outcome = await run();
    const result = { ...outcome, title, seconds: Math.round((performance.now() - start) / 1000) };
    console.log(`== ${verdictOf(result)}`);
    results.push(result);
  }
  return results;
}

/**
 * Adds `results` to those that earlier runs have left in the file that COFFER_TEST_RESULTS names, and returns them all.
 * @param {Result[]} results @returns {Result[]}
 */
function withEarlierResults(results) {
  const path = process.env.COFFER_TEST_RESULTS;
  if (!path) return results;
  const earlier = existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : [];
  const all = [...earlier, ...results];
  writeFileSync(path, JSON.stringify(all));
  return all;
}

/** The first failures are repeated, since the end of a long log may be all that is kept of it.
 * @param {Result[]} results @returns {void} */
function printSummary(results) {
  /** @type {Counts} */
  const total = { passed: 0, failed: 0, skipped: 0 };
  console.log();
  for (const result of results) {
    console.log([verdictOf(result), ...(result.failures ?? []).slice(0, 3)].join('\n'));
    for (const key of /** @type {const} */ (['passed', 'failed', 'skipped'])) total[key] += result.counts?.[key] ?? 0;
  }
  console.log(`\n      Tests  ${inWords(total)} (${total.passed + total.failed + total.skipped})`);
}

/**
 * Runs every step, also after one has failed, prints a summary and returns the exit code.
 * @param {Step[]} steps @returns {Promise<number>}
 */
export async function runStages(steps) {
  const results = await runInTurn(steps);
  printSummary(withEarlierResults(results));
  return results.every(({ succeeded }) => succeeded) ? 0 : 1;
}
