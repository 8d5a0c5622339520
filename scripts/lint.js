// Formatting, ESLint, types and clang-tidy. With --fix, only rewrites the formatting.
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { attempt, npmProgram, ROOT } from './lib/run.js';

const cppFiles = readdirSync(join(ROOT, 'native'), { recursive: true, encoding: 'utf8' })
  .filter((file) => /\.(cc|h)$/.test(file))
  .map((file) => join('native', file))
  .concat('e2e/bench/peers.cc');
const prettier = ['--cache', '--cache-location=build/prettier.json', '--log-level=warn', '.'];

/** @type {[string, string[]][]} */
const steps = process.argv.includes('--fix')
  ? [
      [npmProgram('prettier'), ['--write', ...prettier]],
      ['clang-format', ['-i', ...cppFiles]],
    ]
  : [
      [npmProgram('prettier'), ['--check', ...prettier]],
      [npmProgram('eslint'), ['--cache', '--cache-location=build/eslint.json', '--max-warnings=0', '.']],
      [npmProgram('tsc'), []],
      [npmProgram('depcruise'), ['--output-type=err-long', 'app', 'core', 'native']],
      ['clang-format', ['--dry-run', '--Werror', ...cppFiles]],
      ['make', ['-s', '-k', '-f', 'native/Makefile', `-j${availableParallelism()}`, 'tidy']],
    ];

const failures = steps.filter(([program, args]) => attempt(program, args) !== 0);
process.exit(failures.length === 0 ? 0 : 1);
