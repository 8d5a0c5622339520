// The switches of VeraCrypt.exe and VeraCrypt Format.exe, turned into the commands that they stand for.
import { existsSync } from 'node:fs';
import { AUTO_MOUNT_KINDS } from '../../core';
import type { LaunchRequest } from '../shared/launch-request';
import { isSecretOption, looksLikePath, redactOption } from './redaction';
import type { Invocation } from './options';
import { UsageError } from './usage-error';
import { joinList, oneOf, readSlot } from './values';

/** Whether a switch needs a value, may have one, or has none. */
const SWITCHES = {
  volume: 'needs',
  letter: 'needs',
  password: 'needs',
  pim: 'needs',
  keyfile: 'needs',
  tryemptypass: 'may',
  hash: 'needs',
  truecrypt: 'none',
  mountoption: 'needs',
  auto: 'may',
  dismount: 'may',
  force: 'none',
  cache: 'may',
  wipecache: 'none',
  history: 'may',
  explore: 'none',
  beep: 'none',
  quit: 'may',
  silent: 'none',
  tokenlib: 'needs',
  tokenpin: 'needs',
  help: 'none',
  create: 'needs',
  size: 'needs',
  encryption: 'needs',
  filesystem: 'needs',
  dynamic: 'none',
  quick: 'none',
  fastcreatefile: 'none',
  nosizecheck: 'none',
} as const;
type Switch = keyof typeof SWITCHES;

// prettier-ignore
const SHORT: Record<string, Switch> = {
  v: 'volume', l: 'letter', p: 'password', k: 'keyfile', tc: 'truecrypt', m: 'mountoption', a: 'auto', d: 'dismount',
  u: 'dismount', unmount: 'dismount', f: 'force', c: 'cache', w: 'wipecache', h: 'history', e: 'explore', b: 'beep',
  q: 'quit', s: 'silent', '?': 'help',
};
const WINDOWS_ONLY = /^\/(nowaitdlg|securedesktop|protectmemory|disabledeviceupdate|signalexit|noisocheck|n)$/i;
const CREATING: Switch[] = ['size', 'encryption', 'filesystem', 'dynamic', 'quick', 'fastcreatefile', 'nosizecheck'];
const MOUNTING: Switch[] = [
  'volume',
  'letter',
  'tryemptypass',
  'truecrypt',
  'mountoption',
  'auto',
  'dismount',
  'cache',
  'wipecache',
  'explore',
  'beep',
];
const MOUNT_WORDS: Record<string, string> = { rm: 'removable', sm: 'system', bk: 'headerbak' };

type Given = Map<Switch, string[]>;

/** What a line of switches asks for. */
export interface SwitchPlan {
  /** The commands to run, in order. If the window does the work, it takes the credentials and options of the first. */
  invocations: Invocation[];
  /** What to ask of the window, apart from those credentials and options. */
  request: LaunchRequest;
  quit: boolean;
  silent: boolean;
}

function switchOf(word = ''): Switch | undefined {
  const name = word.slice(1).toLowerCase();
  if (!word.startsWith('/')) return undefined;
  if (Object.hasOwn(SWITCHES, name)) return name as Switch;
  return Object.hasOwn(SHORT, name) ? SHORT[name] : undefined;
}

/** Whether the arguments are Windows switches such as /v and /q, as against Linux options and paths. */
export const usesSwitches = (args: string[]): boolean =>
  !args[0]?.startsWith('-') &&
  args.some((word, index) => (switchOf(word) || WINDOWS_ONLY.test(word)) && !args[index - 1]?.startsWith('-'));

function readSwitches(args: string[]): Given {
  const given: Given = new Map();
  const words = [...args];
  let followsSecret = false;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (WINDOWS_ONLY.test(word)) throw new UsageError('unsupported', { option: word });
    const name = switchOf(word);
    if (!name && (word.startsWith('-') || (/^\/\w+$/.test(word) && !existsSync(word)))) {
      throw new UsageError('unknownOption', { option: redactOption(word, followsSecret) });
    }
    if (name) followsSecret = isSecretOption(name);
    const kind = name && SWITCHES[name];
    const follows =
      words.length > 0 && (kind === 'needs' ? !switchOf(words[0]) : kind === 'may' && !words[0].startsWith('/'));
    if (kind === 'needs' && !follows) throw new UsageError('valueMissing', { option: word });
    let value = name ? '' : word;
    if (follows) value = words.shift()!;
    given.set(name ?? 'volume', [...(given.get(name ?? 'volume') ?? []), value]);
  }
  const stray = (given.has('create') ? MOUNTING : CREATING).find((name) => given.has(name));
  if (stray) {
    throw new UsageError('inapplicable', { option: `/${stray}`, command: given.has('create') ? '/create' : '/volume' });
  }
  if ((given.get('volume')?.length ?? 0) > 1) throw new UsageError('tooManyOperands', { command: '/volume' });
  return given;
}

function answerOf(given: Given, name: Switch, more: string[] = []): boolean | undefined {
  const value = given.get(name)?.at(-1);
  return value === undefined
    ? undefined
    : !oneOf(['y', 'yes', 'n', 'no', ...more])(value || 'y', `/${name}`).startsWith('n');
}

function sharedValues(given: Given, silent: boolean): Invocation['values'] {
  const last = (name: Switch): string | undefined => given.get(name)?.at(-1);
  const mountWords = (given.get('mountoption') ?? []).map((word) => MOUNT_WORDS[word.toLowerCase()] ?? word);
  const attachOnly = mountWords.some((word) => word.toLowerCase() === 'noattach');
  const keyfiles = given.get('keyfile');
  const password =
    last('password') ?? (keyfiles && (answerOf(given, 'tryemptypass') || given.has('create')) ? '' : undefined);
  // With a password given, nothing is asked for: the PIM and the keyfiles default to none.
  const defaults = password === undefined ? {} : { pim: '0', keyfiles: '' };
  return {
    password,
    pim: last('pim') ?? defaults.pim,
    keyfiles: keyfiles ? joinList(keyfiles) : defaults.keyfiles,
    hash: last('hash'),
    truecrypt: last('truecrypt'),
    'token-lib': last('tokenlib'),
    'token-pin': last('tokenpin'),
    'mount-options': joinList(mountWords.filter((word) => word.toLowerCase() !== 'noattach')),
    'protect-hidden': 'no',
    filesystem: attachOnly ? 'none' : last('filesystem'),
    slot: last('letter'),
    force: last('force'),
    explore: last('explore'),
    'non-interactive': silent ? '' : undefined,
    'load-preferences': last('quit')?.toLowerCase() === 'preferences' ? '' : undefined,
    size: last('size'),
    encryption: last('encryption'),
    dynamic: last('dynamic'),
    quick: last('quick') ?? last('fastcreatefile'),
    'no-size-check': last('nosizecheck'),
  };
}

/** Returns the words that follow a password and do not look like paths. Each may be the rest of that password. */
const wordsAfterSecrets = (args: string[]): string[] =>
  args.filter((word, index) => isSecretOption(switchOf(args[index - 2]) ?? '') && !looksLikePath(word));

/** Reads a line of switches. Throws a UsageError, which repeats nothing that may be a password. */
export function planSwitches(args: string[]): SwitchPlan {
  const given = readSwitches(args);
  const silent = given.has('silent');
  const values = sharedValues(given, silent);
  const history = answerOf(given, 'history');
  if (given.has('help')) {
    return { invocations: [{ command: 'help', values, operands: [] }], request: {}, quit: true, silent };
  }
  if (given.has('create')) {
    const defaults = { 'volume-type': 'normal', encryption: values.encryption ?? 'AES', hash: values.hash ?? 'sha512' };
    const creating = { ...values, ...defaults, filesystem: values.filesystem ?? 'FAT' };
    return {
      invocations: [{ command: 'create', values: creating, operands: given.get('create')! }],
      request: { history },
      quit: true,
      silent,
    };
  }

  const mode = given.get('quit')?.at(-1);
  const background = Boolean(mode) && oneOf(['background', 'preferences'])(mode!, '/quit') === 'background';
  const automatic = (given.get('auto') ?? []).filter(Boolean).map((word) => oneOf(AUTO_MOUNT_KINDS)(word, '/auto'));
  const volume = given.get('volume') ?? [];
  const letter = given.get('dismount')?.at(-1);
  const mounts = volume.length > 0 && (given.has('quit') || given.has('auto'));
  const invocations: Invocation[] = [];
  if (automatic.length > 0) {
    invocations.push({ command: 'auto-mount', values: { ...values, 'auto-mount': automatic.join() }, operands: [] });
  }
  if (volume.length > 0 || invocations.length === 0) {
    invocations.push({ command: mounts ? 'mount' : undefined, values, operands: volume });
  }
  if (letter !== undefined) {
    invocations.push({ command: 'dismount', values: { ...values, slot: letter || undefined }, operands: [] });
  }
  invocations[0].possibleSecrets = wordsAfterSecrets(args);
  let dismount: LaunchRequest['dismount'];
  if (letter !== undefined) dismount = letter ? readSlot(letter, '/dismount') : 'all';
  const request: LaunchRequest = {
    volume: volume[0],
    mount: mounts,
    autoMount: automatic,
    dismount,
    wipeCache: given.has('wipecache'),
    cache: answerOf(given, 'cache', ['p', 'pim', 'f', 'favorites']),
    beep: given.has('beep'),
    history,
    background: given.has('quit'),
  };
  return { invocations, request, quit: given.has('quit') && !background, silent };
}
