import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The path of a program that npm has installed for this project. @param {string} name @returns {string} */
export const npmProgram = (name) => join(ROOT, 'node_modules/.bin', name);

/**
 * Runs a program in the project's root and returns its exit code.
 * @param {string} program @param {string[]} args @param {import('node:child_process').SpawnSyncOptions} [options]
 * @returns {number}
 */
export function attempt(program, args, options = {}) {
  const { status, error } = spawnSync(program, args, { cwd: ROOT, stdio: 'inherit', ...options });
  if (error) console.error(`Could not run ${program}: ${error.message}`);
  return status ?? 1;
}

/**
 * Runs a step of the set-up, and ends this script if it fails. Its output goes to stderr, because the stdout of
 * `npm start -- --text` belongs to Coffer.
 * @param {string} program @param {string[]} args @param {import('node:child_process').SpawnSyncOptions} [options]
 * @returns {void}
 */
export function run(program, args, options = {}) {
  const status = attempt(program, args, { stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status);
}

/**
 * Runs a program in the project's root and returns what it printed, without space at either end. Throws if it fails.
 * @param {string} program @param {string[]} args @param {{ cwd?: string, env?: NodeJS.ProcessEnv }} [options]
 * @returns {string}
 */
export function outputOf(program, args, options = {}) {
  return execFileSync(program, args, { cwd: ROOT, maxBuffer: 1 << 26, ...options, encoding: 'utf8' }).trim();
}
