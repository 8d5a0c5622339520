/** @typedef {{ short?: string, value?: string, operands?: string, for?: string[] }} Form */
/** @typedef {{ usage: string, options: Record<string, string>, switches: string, exit: string }} Help */

/** @param {[string, Form]} entry @param {Help} help @returns {string} */
function listItem([name, form], help) {
  const value = form.value ? `=${form.value}` : '';
  const operands = form.operands ? ` ${form.operands}` : '';
  const short = form.short ? `, \`-${form.short}\`` : '';
  const item = `- \`--${name}${value}${operands}\`${short}: ${help.options[name]}`;
  if (!form.for) return item;
  return `${item}\n  Applies to ${form.for.map((command) => `\`--${command}\``).join(', ')}.`;
}

/**
 * The text of docs/reference.md, made from the tables in app/cli/options.ts and the English help texts.
 * @param {{ COMMANDS: Record<string, Form>, OPTIONS: Record<string, Form> }} tables @param {Help} help @returns {string}
 */
export function referencePage({ COMMANDS, OPTIONS }, help) {
  /** @param {Record<string, Form>} forms @returns {string} */
  const list = (forms) =>
    Object.entries(forms)
      .map((entry) => listItem(entry, help))
      .join('\n');
  const [synopsis, ...description] = help.usage.replace('Usage: ', '').split('\n');
  const [switchesTitle, ...switches] = help.switches.split('\n').map((line) => line.trim());
  const paragraphs = [
    '# Command reference',
    'This page lists every command and option. [Command line](command-line.md) has examples.',
    `\`\`\`text\n${synopsis}\n\`\`\``,
    ...description,
    '## Commands',
    'Give one command at a time. Replace the words in capitals; those in square brackets may be left out.',
    list(COMMANDS),
    '## Options',
    'An option that names no commands applies to all of them.',
    list(OPTIONS),
    '## Windows switches',
    switchesTitle,
    `\`\`\`text\n${switches.join('\n')}\n\`\`\``,
    '## Exit code',
    help.exit,
    'This page is generated from the table behind `--help`. To update it, run `node scripts/reference.js`.',
  ];
  return `${paragraphs.join('\n\n')}\n`;
}
