// Prints each figure beside its peer's from the same run. With arguments, runs only the benchmarks of those names.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { ROOT } from './lib/run.js';
import { setUp, underXvfb } from './lib/set-up.js';

/** @typedef {{ what: string, unit: string, ours: number, peer?: number, peerName?: string, atLeast?: number, atMost?: number }} Row */

const FOLDER = join(ROOT, 'e2e/bench');
const ON_OWN_DISPLAY = '--on-own-display';

/** @param {number} figure @returns {string} */
const rounded = (figure) => figure.toLocaleString('en', { maximumSignificantDigits: 3 });

/** @param {Row} row @returns {string} */
function tableLine({ what, unit, ours, peer, peerName, atLeast, atMost }) {
  const judged = peer === undefined ? ours : ours / peer;
  const target = atLeast ? `≥ ${atLeast}` : atMost ? `≤ ${atMost}` : '';
  const missed = judged < (atLeast ?? 0) || judged > (atMost ?? Infinity);
  const comparison = peer === undefined ? ['', ''] : [`${rounded(peer)} (${peerName})`, judged.toFixed(2)];
  return `| ${[what, `${rounded(ours)} ${unit}`, ...comparison, missed ? `${target}, **missed**` : target].join(' | ')} |`;
}

/** @param {string[]} wanted @returns {Promise<void>} */
async function runBenchmarks(wanted) {
  const { runnerImport } = await import('vite');
  const { inSandbox } = (await runnerImport(join(FOLDER, 'measuring.ts'))).module;
  console.log(
    `${cpus()[0].model}, ${cpus().length} cores\n\n| What | Coffer | Peer | Ratio | Target |\n|---|---|---|---|---|`,
  );
  for (const file of readdirSync(FOLDER).filter((name) => name.endsWith('.bench.ts'))) {
    if (wanted.length > 0 && !wanted.includes(file.split('.')[0])) continue;
    const { default: measure } = (await runnerImport(join(FOLDER, file))).module;
    await inSandbox(async (/** @type {unknown} */ box) => {
      for await (const row of measure(box)) console.log(tableLine(row));
    });
  }
}

const [first, ...rest] = process.argv.slice(2);
if (first === ON_OWN_DISPLAY) await runBenchmarks(rest);
else if (process.getuid?.() !== 0) {
  console.error(
    'The benchmarks compare Coffer with plain loop devices, which only root can set up. Run: sudo npm run bench',
  );
  process.exit(1);
} else {
  setUp('bench');
  process.exit(underXvfb(process.execPath, ['scripts/bench.js', ON_OWN_DISPLAY, ...process.argv.slice(2)]));
}
