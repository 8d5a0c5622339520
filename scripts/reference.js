// Writes docs/reference.md from the table behind --help.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runnerImport } from 'vite';
import { referencePage } from './lib/reference-page.js';
import { ROOT } from './lib/run.js';

/** @type {{ module: Parameters<typeof referencePage>[0] }} */
const { module: tables } = await runnerImport(join(ROOT, 'app/cli/options.ts'));
const { help } = JSON.parse(readFileSync(join(ROOT, 'locales/en/cli.json'), 'utf8'));
writeFileSync(join(ROOT, 'docs/reference.md'), referencePage(tables, help));
