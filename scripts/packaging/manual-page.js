// coffer(1), made from the table of commands and options.
import { gzipSync } from 'node:zlib';

/** Keeps roff from reading any of the text as markup. @param {string} text @returns {string} */
const escape = (text) =>
  text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replace(/^(?=[.'])/gm, '\\&');

/** @param {import('./command-line.js').Option} option @returns {string} */
function item({ name, short, value, operands, help, for: commands }) {
  const names = [...(short ? [`-${short}`] : []), `--${name}`].map((each) => `\\fB${escape(each)}\\fR`).join(', ');
  const valuePart = value ? `=\\fI${escape(value)}\\fR` : '';
  const operandPart = operands ? ` \\fI${escape(operands)}\\fR` : '';
  const lines = ['.TP', names + valuePart + operandPart, escape(help)];
  if (commands) lines.push(`Applies to ${commands.map((command) => `\\%${escape(`--${command}`)}`).join(', ')}.`);
  return lines.join('\n');
}

/** The compressed page. @param {Pick<import('./contents.js').Build, 'commandLine' | 'version' | 'time'>} build @returns {Buffer} */
export function manualPage({ commandLine, version, time }) {
  const { usage, commands, options, switches, exit } = commandLine;
  const [synopsis, description] = usage.replace('Usage: ', '').split('\n');
  const lines = [
    `.TH COFFER 1 ${time.toISOString().slice(0, 10)} "Coffer ${version}"`,
    '.ad l',
    '.SH NAME\ncoffer \\- open and make VeraCrypt volumes',
    `.SH SYNOPSIS\n${escape(synopsis)}`,
    `.SH DESCRIPTION\n${escape(description)}\nF1 in the window opens the full manual.`,
    '.SH COMMANDS',
    ...commands.map(item),
    '.SH OPTIONS',
    ...options.map(item),
    `.SH WINDOWS SWITCHES\n${escape(switches).replace(/\n +/g, '\n.br\n')}`,
    `.SH EXIT STATUS\n${escape(exit)}`,
    '.SH SEE ALSO\n.BR fstab (5),\n.BR mount (8)\n',
  ];
  return gzipSync(lines.join('\n'), { level: 9 });
}
