// The manual page and bash completion, made from the command's own help.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from '../lib/run.js';

/** @returns {string} */
const helpText = () =>
  execFileSync(process.execPath, [join(ROOT, 'dist/cli.cjs'), '--help'], { env: {}, encoding: 'utf8' });

/** The text of coffer(1) in roff, made from the built command's --help. @param {string} version @returns {string} */
export function manualPage(version) {
  const [usage, ...sections] = helpText().trim().replaceAll('-', '\\-').split('\n\n');
  const body = sections.map((section) => {
    const [title, ...lines] = section.replace(/\n {30,}/g, '  ').split('\n');
    if (!lines[0]?.startsWith('  \\-')) return `.PP\n${section.replace(/\n +/g, '\n.br\n')}`;
    const items = lines
      .map((line) => line.trim().split(/ {2,}/))
      .map(([name, text = '']) => `.TP\n.B ${name}\n${text}`.trim());
    return [`.SH ${title.replace(':', '').toUpperCase()}`, ...items].join('\n');
  });
  const [synopsis, description] = usage.replace('Usage: ', '').split('\n');
  const head = `.TH COFFER 1 "" "Coffer ${version}"\n.SH NAME\ncoffer \\- open and make VeraCrypt volumes`;
  return `${[head, `.SH SYNOPSIS\n${synopsis}`, `.SH DESCRIPTION\n${description}\nF1 in the window opens the full manual.`, ...body].join('\n')}\n`;
}

/** The bash script that completes the options in the built command's --help. @returns {string} */
export function bashCompletion() {
  const options = Array.from(helpText().matchAll(/^ {2}(?:-\w+, )?(--[\w-]+=?)/gm), ([, option]) => option);
  return `_coffer() {
  [[ $2 == -* ]] || return
  COMPREPLY=($(compgen -W '${options.join(' ')}' -- "$2"))
  [[ \${COMPREPLY[0]} == *= ]] && compopt -o nospace
}
complete -o default -F _coffer coffer
`;
}
