// A test run in stages, each announced as it starts and summed up as it ends.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { npmProgram, ROOT } from './run.js';
import { underXvfb } from './set-up.js';

/** @typedef {{ passed: number, failed: number, skipped: number }} Counts */
/** @typedef {{ succeeded: boolean, counts?: Counts, failures?: string[] }} Outcome */
/** @typedef {[title: string, run: () => Outcome | Promise<Outcome>]} Stage */

/** @param {{ assertionResults: { title: string, failureMessages: string[] }[] }} file @returns {string[]} */
const failuresIn = ({ assertionResults }) =>
  assertionResults
    .filter(({ failureMessages }) => failureMessages.length > 0)
    .map(({ title, failureMessages: [message] }) => `${title}: ${message.split('\n    at ')[0].slice(-400)}`);

/** @param {string[]} projects Of vitest.config.ts. @param {string[]} [filters] @returns {Outcome} */
export function runVitest(projects, filters = []) {
  const report = join(ROOT, `build/test-report-${process.pid}.json`);
  const options = ['--reporter=default', '--reporter=json', `--outputFile.json=${report}`];
  const chosen = projects.map((name) => `--project=${name}`);
  const succeeded = underXvfb(npmProgram('vitest'), ['run', ...options, ...chosen, ...filters]) === 0;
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

/** A stage that fails does not stop the next. Returns the exit code. @param {Stage[]} stages @returns {Promise<number>} */
export async function runStages(stages) {
  /** @type {Counts} */
  const total = { passed: 0, failed: 0, skipped: 0 };
  const lines = [];
  let exitCode = 0;
  for (const [index, [title, run]] of stages.entries()) {
    console.log(`\n== Stage ${index + 1} of ${stages.length}: ${title}`);
    const start = performance.now();
    const { succeeded, counts, failures = [] } = await run();
    const seconds = Math.round((performance.now() - start) / 1000);
    lines.push(`${succeeded ? 'ok    ' : 'FAILED'} ${title} (${counts ? `${inWords(counts)}, ` : ''}${seconds} s)`);
    console.log(`== ${lines.at(-1)}`);
    // The end of a long log may be all that is kept of it.
    lines.push(...failures.slice(0, 3));
    if (!succeeded) exitCode = 1;
    for (const key of /** @type {const} */ (['passed', 'failed', 'skipped'])) total[key] += counts?.[key] ?? 0;
  }
  console.log(
    `\n${lines.join('\n')}\n\n      Tests  ${inWords(total)} (${total.passed + total.failed + total.skipped})`,
  );
  return exitCode;
}
