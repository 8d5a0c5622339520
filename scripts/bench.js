// Prints each figure beside its peer's from the same run, as soon as it is measured. docs/performance.md has the options.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { ROOT } from './lib/run.js';
import { setUp, underXvfb } from './lib/set-up.js';

/** @typedef {{ what: string, unit: string, ours: number, peer?: number, peerName?: string, atLeast?: number, atMost?: number }} Row */
/** @typedef {{ name: string, measure: (box: unknown) => AsyncIterable<Row> }} Benchmark */

const FOLDER = join(ROOT, 'e2e/bench');
const ON_OWN_DISPLAY = '--on-own-display';
const OPTIONS = ['--headline', '--avx2', '--list', ON_OWN_DISPLAY];
const HEADLINE = ['ciphers', 'unlock', 'disk/ext4', 'exfat/large', 'exfat/small', 'in-place/disk'];

/** Takes AVX-512, VAES, VPCLMULQDQ and GFNI from Coffer and from each peer. */
const HELD_TO_AVX2 = {
  COFFER_CPU: 'shani',
  OPENSSL_ia32cap: ':~0x742d0230000',
  BOTAN_CLEAR_CPUID: 'avx512f,avx512_icelake,avx512_aes,avx512_clmul',
  GCRYPT_WITHHELD: 'intel-vaes-vpclmul intel-avx512 intel-gfni',
};

/** @param {number} figure @returns {string} */
const rounded = (figure) => figure.toLocaleString('en', { maximumSignificantDigits: 3 });

/** @param {Row} row @returns {string} */
function tableLine({ what, unit, ours, peer, peerName, atLeast, atMost }) {
  const judged = peer === undefined ? ours : ours / peer;
  let target = '';
  if (atLeast) target = `≥ ${atLeast}`;
  else if (atMost) target = `≤ ${atMost}`;
  const missed = judged < (atLeast ?? 0) || judged > (atMost ?? Infinity);
  const comparison = peer === undefined ? ['', ''] : [`${rounded(peer)} (${peerName})`, judged.toFixed(2)];
  return `| ${[what, `${rounded(ours)} ${unit}`, ...comparison, missed ? `${target}, **missed**` : target].join(' | ')} |`;
}

/** @param {string} path @returns {Promise<any>} */
const load = async (path) => (await (await import('vite')).runnerImport(join(FOLDER, path))).module;

/** @param {string} message @returns {never} */
function refuse(message) {
  console.error(message);
  process.exit(1);
}

/** Each export of `part.bench.ts` is a benchmark called `part/export`. `names` are such names or parts; none means all.
 * @param {string[]} names @returns {Promise<Benchmark[]>} */
async function benchmarksCalled(names) {
  /** @param {string} name @param {string} asked @returns {boolean} */
  const isWithin = (name, asked) => `${name}/`.startsWith(`${asked}/`);
  /** @type {Benchmark[]} */
  const found = [];
  for (const file of readdirSync(FOLDER).filter((name) => name.endsWith('.bench.ts'))) {
    const [part] = file.split('.');
    if (names.length > 0 && !names.some((asked) => isWithin(asked, part))) continue;
    for (const [key, measure] of Object.entries(await load(file))) {
      const name = key === 'default' ? part : `${part}/${key}`;
      if (names.length === 0 || names.some((asked) => isWithin(name, asked))) found.push({ name, measure });
    }
  }
  const unknown = names.find((asked) => !found.some(({ name }) => isWithin(name, asked)));
  return unknown ? refuse(`There is no benchmark called ${unknown}. For their names: npm run bench -- --list`) : found;
}

/** One that fails is reported, and the others still run. @param {Benchmark[]} benchmarks @returns {Promise<void>} */
async function printTable(benchmarks) {
  const { inSandbox } = await load('measuring.ts');
  const { path, cores } = (await load('../../native/addon/diagnostics.ts')).describeCpu();
  console.log(`${cpus()[0].model}, ${cores} cores, path ${path}\n`);
  console.log('| What | Coffer | Peer | Ratio | Target |\n|---|---|---|---|---|');
  for (const { name, measure } of benchmarks) {
    await inSandbox(async (/** @type {unknown} */ box) => {
      for await (const row of measure(box)) console.log(tableLine(row));
    }).catch((/** @type {unknown} */ error) => {
      console.error(`${name} failed:`, error);
      process.exitCode = 1;
    });
  }
}

const args = process.argv.slice(2);
const names = [...args.filter((word) => !OPTIONS.includes(word)), ...(args.includes('--headline') ? HEADLINE : [])];
if (args.includes('--list')) {
  for (const { name } of await benchmarksCalled(names)) console.log(name);
} else if (args.includes(ON_OWN_DISPLAY)) {
  await printTable(await benchmarksCalled(names));
} else if (process.getuid?.() !== 0) {
  refuse('The benchmarks compare Coffer with plain loop devices, which only root can set up. Run: sudo npm run bench');
} else {
  setUp('bench');
  if (args.includes('--avx2')) Object.assign(process.env, HELD_TO_AVX2);
  process.exit(underXvfb(process.execPath, ['scripts/bench.js', ON_OWN_DISPLAY, ...args]));
}
