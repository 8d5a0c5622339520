import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { COMMANDS, OPTIONS } from '../app/cli/options';
import english from '../locales/en/cli.json';
import { referencePage } from './lib/reference-page.js';
import { ROOT } from './lib/run.js';

it('docs/reference.md is up to date', () => {
  const committed = readFileSync(join(ROOT, 'docs/reference.md'), 'utf8');
  expect(committed, 'Run: node scripts/reference.js').toBe(referencePage({ COMMANDS, OPTIONS }, english.help));
});

it('no two commands or options share a description', () => {
  const descriptions = Object.keys({ ...COMMANDS, ...OPTIONS }).map((name) => english.help.options[name]);
  expect(new Set(descriptions).size).toBe(descriptions.length);
});
