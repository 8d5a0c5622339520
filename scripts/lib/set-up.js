// Brings a fresh clone to the point where Coffer runs, and does nothing when it is there already.
import { lstatSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { findElectron } from './electron.js';
import { READER_FILE } from './reader.js';
import { attempt, ROOT, run } from './run.js';
import { installSystemPackages } from './system-packages.js';

const SOURCES = ['app', 'assets', 'core', 'docs', 'locales', 'native', 'scripts'];
/** Running Coffer is not among them, so that it needs no compiler for WebAssembly. */
const JOBS_WITH_READER = ['test', 'machines', 'bench', 'package'];

/** @param {string} path @returns {number} */
const changedAt = (path) => statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/**
 * Installs the system and npm packages that the job lacks, and builds if a source has changed. Ends this script if a
 * step fails.
 * @param {import('./system-packages.js').Job} job @returns {void}
 */
export function setUp(job) {
  installSystemPackages(job);
  // npm would empty the folder that a link leads to, which other checkouts may be using.
  const isShared = lstatSync(join(ROOT, 'node_modules'), { throwIfNoEntry: false })?.isSymbolicLink();
  // Installing also builds.
  if (!isShared && changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
    run('npm', ['ci', '--include=dev', '--no-audit', '--no-fund']);
  }
  const files = SOURCES.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file)),
  );
  /** @param {string} built @returns {boolean} */
  const isStale = (built) => Math.max(...files.map(changedAt)) > changedAt(built);
  if (isStale('dist/renderer/index.html')) run(process.execPath, ['scripts/build.js']);
  if (JOBS_WITH_READER.includes(job) && isStale(READER_FILE)) run(process.execPath, ['scripts/build.js', 'reader']);
}

/**
 * Does `setUp`, and fetches Electron if it is missing.
 * @param {'test' | 'machines'} job @returns {Promise<{ succeeded: true }>}
 */
export async function setUpTests(job) {
  setUp(job);
  await findElectron();
  return { succeeded: true };
}

/** Keeps a program under Xvfb away from the developer's Wayland session. */
export const XVFB_ENV = { WAYLAND_DISPLAY: undefined, XDG_SESSION_TYPE: 'x11' };

let firstDisplay = 90;

/**
 * Wraps a command so that it gets a display of its own, and no window or key press lands on the developer's desktop.
 * @param {string[]} command @returns {string[]}
 */
export function xvfbCommand(command) {
  // Two that start at once would otherwise choose the same free number.
  firstDisplay += 10;
  // An X server that resets after its last client refuses the next one for a moment.
  return ['xvfb-run', '-n', String(firstDisplay), '-a', '-s', '-screen 0 1600x1000x24 -noreset', ...command];
}

/**
 * Runs a program on a display of its own, and returns its exit code.
 * @param {string} program @param {string[]} args @returns {number}
 */
export function underXvfb(program, args) {
  const [wrapper, ...wrapped] = xvfbCommand([program, ...args]);
  return attempt(wrapper, wrapped, { env: { ...process.env, ...XVFB_ENV } });
}
