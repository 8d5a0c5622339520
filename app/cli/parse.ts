// VeraCrypt's Linux command line.
import { isSecretOption, looksLikePath, redactOption } from './redaction';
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
const NO_OP_OPTIONS = ['protect-hidden=no', 'mount-options=nokernelcrypto', 'keyfiles=', 'pim=0'];

/** The commands and options that VeraCrypt has. It accepts any of these options with any of these commands. */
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
const MAX_OPERANDS = 2;

function nameOf(spelling: string, followsSecret: boolean): Name {
  const names = Object.keys(FORMS) as Name[];
  const name =
    ALIASES[spelling] ?? names.find((each) => spelling === `--${each}` || spelling === `-${FORMS[each].short}`);
  if (name) return name;
  if (UNSUPPORTED.includes(spelling)) throw new UsageError('unsupported', { option: spelling });
  throw new UsageError('unknownOption', { option: redactOption(spelling, followsSecret) });
}

/** Splits one argument into its options and their attached values: -tl is -t -l, and -pTEXT is -p TEXT. */
function splitWord(word: string, followsSecret: boolean): [spelling: string, value?: string][] {
  const equals = word.indexOf('=');
  if (word.startsWith('--')) return [equals < 0 ? [word] : [word.slice(0, equals), word.slice(equals + 1)]];
  if (word.length === 2 || word === '-tc') return [[word]];
  const first = word.slice(0, 2);
  const rest = word.slice(2);
  if (FORMS[nameOf(first, followsSecret)].value) return [[first, rest.replace(/^=/, '')]];
  return [[first], ...splitWord(`-${rest}`, followsSecret)];
}

/** Drops the options and operands that the command ignores. Throws a UsageError for those that it refuses. */
function checkAgainstCommand(invocation: Invocation, takesSpareOperands: boolean): void {
  const { command = 'mount', values, operands } = invocation;
  if (values.stdin !== undefined && (values['non-interactive'] === undefined || values.password !== undefined)) {
    throw new UsageError('stdin');
  }
  for (const [name, form] of Object.entries(OPTIONS) as [OptionName, OptionForm][]) {
    const value = values[name];
    if (value === undefined || !form.for || form.for.includes(command) || NO_OP_OPTIONS.includes(`${name}=${value}`)) {
      continue;
    }
    if (!LENIENT.includes(name) || !LENIENT.includes(command)) {
      throw new UsageError('inapplicable', { option: `--${name}`, command: `--${command}` });
    }
    invocation.ignoredOptions ??= [];
    invocation.ignoredOptions.push(name);
    delete values[name];
  }
  const maxOperands = FORMS[command].maxOperands ?? 0;
  if (takesSpareOperands && operands.length <= MAX_OPERANDS) operands.splice(maxOperands);
  // The message does not repeat the extra operand, since that is often a password whose option was left out.
  if (operands.length > maxOperands) throw new UsageError('tooManyOperands', { command: `--${command}` });
}

/**
 * Takes the next word as an option's value, but returns undefined if that word is an option that gives a password. An
 * empty shell variable can cause that, and the password would then end up in a message or a label.
 */
function takeValue(name: Name, words: string[]): string | undefined {
  const givesSecret = /^(-p|--(\w+-)?password(=.*)?|--(token|security-key)-pin(=.*)?)$/s.test(words[0] ?? '');
  return givesSecret && !isSecretOption(name) ? undefined : words.shift();
}

/**
 * The words that may be part of a password. A lone operand that looks like a path is not one, so that a message can
 * name a missing volume.
 */
function findPossibleSecrets({ values, operands }: Invocation, afterSecret: string[]): string[] {
  const cutOff = afterSecret.filter((word) => operands.length > 1 || !looksLikePath(word));
  const swallowed = Object.entries(values).filter(([name, value]) => !isSecretOption(name) && value.startsWith('-p'));
  return [...cutOff, ...swallowed.map(([, value]) => value)];
}

/** Reads the words of a command line. Throws a UsageError, which repeats nothing that may be a password. */
export function parseOptions(args: string[], { takesSpareOperands = false } = {}): Invocation {
  const invocation: Invocation = { values: {}, operands: [] };
  const words = [...args];
  const afterSecret: string[] = [];
  let followsSecret = false;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === '--') {
      invocation.operands.push(...words.splice(0));
    } else if (!/^-./.test(word)) {
      invocation.operands.push(word);
      if (followsSecret) afterSecret.push(word);
    }
    // --use-dummy-sudo-password is accepted and ignored. It only changes how VeraCrypt tests whether sudo will prompt.
    else if (word !== '--use-dummy-sudo-password') {
      for (const [option, attached] of splitWord(word, followsSecret)) {
        const name = nameOf(option, followsSecret);
        followsSecret = isSecretOption(name) && FORMS[name].value !== undefined;
        if (!FORMS[name].value && attached !== undefined) throw new UsageError('noValueWanted', { option });
        const value = FORMS[name].value ? (attached ?? takeValue(name, words)) : '';
        if (value === undefined) throw new UsageError('valueMissing', { option });
        if (name in COMMANDS) {
          if (invocation.command && invocation.command !== name) {
            throw new UsageError('twoCommands', { first: `--${invocation.command}`, second: option });
          }
          invocation.command = name as CommandName;
        }
        const earlier = name === 'mount-options' ? invocation.values[name] : undefined;
        invocation.values[name] = earlier ? `${earlier},${value}` : value;
      }
    }
  }
  if (invocation.operands.length > 0) invocation.command ??= 'mount';
  invocation.possibleSecrets = findPossibleSecrets(invocation, afterSecret);
  checkAgainstCommand(invocation, takesSpareOperands);
  return invocation;
}
