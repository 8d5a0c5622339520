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
/** Scripts pass these with every command, and mean nothing by them. */
const ALREADY_SO = ['protect-hidden=no', 'mount-options=nokernelcrypto', 'keyfiles=', 'pim=0'];

/** VeraCrypt's own. It lets any of these options go with any of these commands, so scripts do. */
// prettier-ignore
const LENIENT: Name[] = [
  'mount', 'create', 'dismount', 'list', 'volume-properties', 'auto-mount', 'change', 'backup-headers', 'restore-headers',
  'create-keyfile', 'list-token-keyfiles', 'import-token-keyfiles', 'export-token-keyfile', 'delete-token-keyfiles',
  'save-preferences', 'test', 'version', 'help',

  'allow-insecure-mount', 'background-task', 'display-password', 'encryption', 'explore', 'filesystem', 'fs-options',
  'hash', 'keyfiles', 'legacy-password-maxlength', 'mount-options', 'new-hash', 'new-keyfiles', 'new-password', 'new-pim',
  'no-size-check', 'password', 'pim', 'protect-hidden', 'protection-hash', 'protection-keyfiles', 'protection-password',
  'protection-pim', 'quick', 'random-source', 'size', 'slot', 'stdin', 'token-lib', 'token-pin', 'truecrypt', 'volume-type',
];
const MOST_OPERANDS = 2;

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

function fit(invocation: Invocation, takesSpareOperands: boolean): void {
  const { command = 'mount', values, operands } = invocation;
  if (values.stdin !== undefined && (values['non-interactive'] === undefined || values.password !== undefined)) {
    throw new UsageError('stdin');
  }
  for (const [name, form] of Object.entries(OPTIONS) as [OptionName, OptionForm][]) {
    const value = values[name];
    if (value === undefined || !form.for || form.for.includes(command) || ALREADY_SO.includes(`${name}=${value}`))
      continue;
    if (!LENIENT.includes(name) || !LENIENT.includes(command))
      throw new UsageError('inapplicable', { option: `--${name}`, command: `--${command}` });
    (invocation.passedOver ??= []).push(name);
    delete values[name];
  }
  const most = FORMS[command].most ?? 0;
  if (takesSpareOperands && operands.length <= MOST_OPERANDS) operands.splice(most);
  // Not named, since a stray word is often a password that lost its option.
  if (operands.length > most) throw new UsageError('tooManyOperands', { command: `--${command}` });
}

/** The operands that come straight after a password. */
function wordsAfterPassword(args: string[], { values, operands }: Invocation): string[] {
  const secrets = Object.entries(values).flatMap(([name, value]) => (/(password|pin)$/.test(name) && value) || []);
  const followsSecret = (index: number): boolean => secrets.some((secret) => args[index - 1]?.endsWith(secret));
  return args.filter((word, index) => operands.includes(word) && followsSecret(index));
}

export function parseOptions(args: string[], { takesSpareOperands = false } = {}): Invocation {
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
  if (invocation.operands.length > 1) invocation.doubtful = wordsAfterPassword(args, invocation);
  fit(invocation, takesSpareOperands);
  return invocation;
}
