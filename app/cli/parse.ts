// VeraCrypt's Linux command line.
import {
  COMMANDS,
  OPTIONS,
  type CommandForm,
  type CommandName,
  type Invocation,
  type OptionForm,
  type OptionName,
} from './options';
import { UsageError } from './usage-error';

type Name = OptionName | CommandName;

const FORMS: Record<Name, OptionForm & CommandForm> = { ...COMMANDS, ...OPTIONS };
const ALIASES: Record<string, Name> = {
  '--unmount': 'dismount',
  '-u': 'dismount',
  '--list-securitytoken-keyfiles': 'list-token-keyfiles',
};
const UNSUPPORTED = ['--list-emvtoken-keyfiles'];
/** These ask for what Coffer does anyway, and scripts pass them with every command. */
const ALREADY_SO = ['protect-hidden=no', 'mount-options=nokernelcrypto', 'keyfiles=', 'pim=0'];

function nameOf(spelling: string): Name {
  const names = Object.keys(FORMS) as Name[];
  const name =
    ALIASES[spelling] ?? names.find((each) => spelling === `--${each}` || spelling === `-${FORMS[each].short}`);
  if (!name)
    throw new UsageError(UNSUPPORTED.includes(spelling) ? 'unsupported' : 'unknownOption', { option: spelling });
  return name;
}

/** -tl is -t -l, and -pTEXT is -p TEXT. */
function splitWord(word: string): [spelling: string, value?: string][] {
  const equals = word.indexOf('=');
  if (word.startsWith('--')) return [equals < 0 ? [word] : [word.slice(0, equals), word.slice(equals + 1)]];
  if (word.length === 2 || word === '-tc') return [[word]];
  const [first, rest] = [word.slice(0, 2), word.slice(2)];
  return FORMS[nameOf(first)].value ? [[first, rest.replace(/^=/, '')]] : [[first], ...splitWord(`-${rest}`)];
}

function checkFit({ command = 'mount', values, operands }: Invocation): void {
  for (const [name, form] of Object.entries<OptionForm>(OPTIONS)) {
    const value = values[name as OptionName];
    if (value === undefined || !form.for || form.for.includes(command) || ALREADY_SO.includes(`${name}=${value}`))
      continue;
    throw new UsageError('inapplicable', { option: `--${name}`, command: `--${command}` });
  }
  // Not named, since a stray word is often a password that lost its option.
  if (operands.length > (FORMS[command].most ?? 0))
    throw new UsageError('tooManyOperands', { command: `--${command}` });
  if (values.stdin !== undefined && (values['non-interactive'] === undefined || values.password !== undefined)) {
    throw new UsageError('stdin');
  }
}

export function parseOptions(args: string[]): Invocation {
  const invocation: Invocation = { values: {}, operands: [] };
  const words = [...args];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === '--') invocation.operands.push(...words.splice(0));
    else if (!/^-./.test(word)) invocation.operands.push(word);
    // It tells VeraCrypt how to find out whether sudo wants a password, which Coffer has no need to know.
    else if (word !== '--use-dummy-sudo-password') {
      for (const [option, attached] of splitWord(word)) {
        const name = nameOf(option);
        if (!FORMS[name].value && attached !== undefined) throw new UsageError('noValueWanted', { option });
        const value = FORMS[name].value ? (attached ?? words.shift()) : '';
        if (value === undefined) throw new UsageError('valueMissing', { option });
        if (name in COMMANDS) {
          if (invocation.command && invocation.command !== name)
            throw new UsageError('twoCommands', { first: `--${invocation.command}`, second: option });
          invocation.command = name as CommandName;
        }
        const earlier = name === 'mount-options' ? invocation.values[name] : undefined;
        invocation.values[name] = earlier ? `${earlier},${value}` : value;
      }
    }
  }
  if (invocation.operands.length > 0) invocation.command ??= 'mount';
  checkFit(invocation);
  return invocation;
}
