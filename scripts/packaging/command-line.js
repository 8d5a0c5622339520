// The table of commands and options in app/cli/options.ts, as the manual page and the shells' completion need it.
import fs from 'node:fs';
import { join } from 'node:path';
import { runnerImport } from 'vite';
import { ROOT } from '../lib/run.js';

/**
 * @typedef {object} Option A command or an option.
 * @property {string} name
 * @property {string} help
 * @property {string} [short]
 * @property {string} [value] What the help calls its value. A flag has none.
 * @property {string} [operands]
 * @property {string[]} [for] The commands that it applies to, unless it applies to all.
 * @property {string[]} choices The values to offer.
 * @property {boolean} takesList Whether several values may follow each other, with commas between.
 * @property {boolean} takesPath
 */

/** @typedef {{ commands: Option[], options: Option[], usage: string, switches: string, exit: string }} CommandLine */

/** @param {string} path @returns {Promise<any>} */
const load = async (path) => (await runnerImport(join(ROOT, path), { configFile: false })).module;

/** Reads the table and the English help. @returns {Promise<CommandLine>} */
export async function readCommandLine() {
  const [{ COMMANDS, OPTIONS }, { choicesOf }] = await Promise.all(
    ['app/cli/options.ts', 'app/cli/option-choices.ts'].map(load),
  );
  const { help } = JSON.parse(fs.readFileSync(join(ROOT, 'locales/en/cli.json'), 'utf8'));
  /** @param {Record<string, { value?: string }>} forms @returns {Option[]} */
  const describe = (forms) =>
    Object.entries(forms).map(([name, form]) => ({
      ...form,
      name,
      help: help.options[name],
      choices: choicesOf(name, form),
      takesList: form.value === 'A,B' || name === 'auto-mount',
      takesPath: /^(FILE|FOLDER|PATH|SOCKET)/.test(form.value ?? '') || name.endsWith('keyfiles'),
    }));
  const { usage, switches, exit } = help;
  return { commands: describe(COMMANDS), options: describe(OPTIONS), usage, switches, exit };
}
