// Completion for bash, zsh and fish, made from the table of commands and options.

/** @typedef {import('./command-line.js').Option} Option */
/** @typedef {Pick<import('./contents.js').Build, 'commandLine'>} Build */

/** @param {Build} build @returns {Option[]} */
const everything = ({ commandLine }) => [...commandLine.commands, ...commandLine.options];

/** The first sentence of the help, without its full stop. @param {Option} option @returns {string} */
const summaryOf = ({ help }) => help.replace(/\.( .*)?$/s, '');

/** @param {Option} option @returns {string[]} */
const spellingsOf = ({ name, short }) => [`--${name}`, ...(short ? [`-${short}`] : [])];

/** @param {Option} option @returns {string} */
function bashCase(option) {
  const pattern = spellingsOf(option).join(' | ');
  if (option.takesPath) return `  ${pattern}) return ;;`;
  return `  ${pattern}) choices='${option.choices.join(' ')}' ;;`;
}

/** The script for bash. @param {Build} build @returns {string} */
export function bashCompletion(build) {
  const options = everything(build);
  const names = options.map(({ name, value }) => `--${name}${value ? '=' : ''}`);
  const cases = options.filter(({ value }) => value).map(bashCase);
  return `_coffer() {
  local word=$2 option=$3 choices earlier
  # bash takes the = after an option for a word of its own.
  if [[ \${COMP_WORDS[COMP_CWORD]} == = ]]; then
    word= option=\${COMP_WORDS[COMP_CWORD - 1]}
  elif [[ $option == = ]]; then
    option=\${COMP_WORDS[COMP_CWORD - 2]}
  fi
  case $option in
${cases.join('\n')}
  *)
    [[ $word == -* ]] || return
    choices='${names.join(' ')}'
    ;;
  esac
  compopt +o default
  [[ $word == *,* ]] && earlier=\${word%,*},
  COMPREPLY=($(compgen -P "$earlier" -W "$choices" -- "\${word##*,}"))
  [[ \${COMPREPLY[0]} == *= ]] && compopt -o nospace
  return 0
}
complete -o default -F _coffer coffer
`;
}

/** @param {Option} option @returns {string} */
function zshAction({ choices, takesList, takesPath }) {
  if (takesPath) return takesList ? '_sequence _files' : '_files';
  if (choices.length === 0) return ' ';
  return takesList ? `_sequence compadd - ${choices.join(' ')}` : `(${choices.join(' ')})`;
}

/** @param {Option} option @returns {string[]} */
function zshSpecifications(option) {
  const summary = summaryOf(option).replace(/[\\[\]:]/g, '\\$&');
  const value = option.value ? `:${option.value}:${zshAction(option)}` : '';
  return spellingsOf(option).map((spelling) => {
    const joiner = spelling.startsWith('--') ? '=' : '+';
    const specification = `${spelling}${option.value ? joiner : ''}[${summary}]${value}`;
    return `'${specification.replaceAll("'", `'\\''`)}'`;
  });
}

/** The function for zsh. @param {Build} build @returns {string} */
export function zshCompletion(build) {
  const lines = ['_arguments -S', ...everything(build).flatMap(zshSpecifications), "'*:file:_files'"];
  return `#compdef coffer\n\n${lines.join(' \\\n  ')}\n`;
}

/** @param {Option} option @returns {string} */
function fishLine(option) {
  const { name, short, value, choices, takesList, takesPath } = option;
  const words = ['complete -c coffer', `-l ${name}`];
  if (short) words.push(`${short.length === 1 ? '-s' : '-o'} ${short}`);
  if (value) words.push(takesPath ? '-r' : '-x');
  if (choices.length > 0) {
    const list = choices.join(' ');
    words.push(takesList ? `-a '(__fish_append , ${list})'` : `-a '${list}'`);
  }
  return [...words, `-d '${summaryOf(option).replace(/[\\']/g, '\\$&')}'`].join(' ');
}

/** The script for fish. @param {Build} build @returns {string} */
export const fishCompletion = (build) => `${everything(build).map(fishLine).join('\n')}\n`;
