// From the words on the command line to the command that does the work, here or in the window.
import { resolve } from 'node:path';
import { ACTION_NAMES } from '../shared/hot-key-actions';
import type { Text } from '../text';
import { withCommandLog } from './command-log';
import { create, createKeyfile } from './commands/create';
import { doctor } from './commands/doctor';
import { backUp } from './commands/backup';
import { checkWholeVolume, extract, showFiles } from './commands/files';
import { makeRecoveryKey, recover } from './commands/recovery';
import { backup, change, restore } from './commands/headers';
import { help, showVersion } from './commands/help';
import { forgetPassword, rememberPassword } from './commands/keyring';
import { addKey, exportKeyfile as exportSecurityKeyfile, removeKey } from './commands/security-keys';
import { autoMount, mount, readAutoMount } from './commands/mount';
import { check, dismount, list } from './commands/mounted';
import { compact, decrypt, encrypt, expand, reencrypt, resume, shrink } from './commands/rewrite';
import {
  addFavorite,
  removeFavorite,
  setPrompt,
  changeSettings,
  changeSystem,
  checkRescueDisk,
  decryptSystem,
  encryptSystem,
  makeRescueDisk,
  repairBootFiles,
  showSystemStatus,
} from './commands/system';
import { createHiddenSystem, wipeOriginal } from './commands/hidden-system';
import { deleteKeyfiles, exportKeyfile, importKeyfiles, listKeyfiles } from './commands/tokens';
import { benchmark, importSettings, savePreferences, test, travelerDisk } from './commands/tools';
import type { Dialect } from './dialects/dialect';
import { markAsPossibleSecret } from './redaction';
import { checkEncoding } from './encoding';
import type { CommandName, Invocation } from './options';
import { parseOptions } from './parse';
import { Session, type SessionOptions } from './session';
import { planSwitches, usesSwitches } from './switches';
import { UsageError } from './usage-error';
import { oneOf } from './values';
import { askWindow, hasDisplay, tellWindow } from './window';

const HANDLERS: Record<CommandName, (session: Session) => Promise<void>> = {
  mount,
  create,
  dismount,
  list,
  'volume-properties': list,
  'auto-mount': autoMount,
  change,
  'backup-headers': backup,
  'restore-headers': restore,
  'list-files': showFiles,
  extract,
  backup: backUp,
  'check-volume': checkWholeVolume,
  'create-recovery-key': makeRecoveryKey,
  recover,
  'check-filesystem': check,
  'repair-filesystem': check,
  expand,
  shrink,
  compact,
  reencrypt,
  'encrypt-in-place': encrypt,
  'decrypt-in-place': decrypt,
  resume,
  'system-status': showSystemStatus,
  'encrypt-system': encryptSystem,
  'decrypt-system': decryptSystem,
  'create-hidden-system': createHiddenSystem,
  'wipe-original-system': wipeOriginal,
  'change-system-password': changeSystem,
  'repair-system': repairBootFiles,
  'system-settings': changeSettings,
  'set-system-prompt': setPrompt,
  'add-system-favorite': addFavorite,
  'remove-system-favorite': removeFavorite,
  'create-rescue-disk': makeRescueDisk,
  'verify-rescue-disk': checkRescueDisk,
  'create-keyfile': createKeyfile,
  'list-token-keyfiles': listKeyfiles,
  'import-token-keyfiles': importKeyfiles,
  'export-token-keyfile': exportKeyfile,
  'delete-token-keyfiles': deleteKeyfiles,
  'add-security-key': addKey,
  'remove-security-key': removeKey,
  'export-security-keyfile': exportSecurityKeyfile,
  'remember-password': rememberPassword,
  'forget-password': forgetPassword,
  'save-preferences': savePreferences,
  'import-settings': importSettings,
  'traveler-disk': travelerDisk,
  action: (session) => askWindow(session, { action: session.read('action', oneOf(ACTION_NAMES)) }),
  benchmark,
  test,
  doctor,
  version: showVersion,
  help,
};

type InSession = (
  invocation: Invocation,
  use: (session: Session) => Promise<void>,
  sessionOptions?: SessionOptions,
) => Promise<void>;

const runCommand = (command: CommandName, session: Session): Promise<void> =>
  withCommandLog(command, () => HANDLERS[command](session));

async function runOptions(session: Session): Promise<void> {
  const { command, operands } = session.invocation;
  const background = session.has('background-task') && !session.has('text');
  const mayUseWindow = !session.has('text') && session.interactive && hasDisplay();
  const folder = session.value('from');
  // A file manager names only the folder, and leaves the rest to the wizard.
  if (mayUseWindow && command === 'create' && folder && operands.length === 0) {
    await askWindow(session, { encryptFolder: resolve(folder) });
    return;
  }
  const forWindow = mayUseWindow && [undefined, 'mount', 'auto-mount'].includes(command);
  if (forWindow || background) {
    await askWindow(session, {
      volume: operands[0],
      mount: operands.length > 0,
      autoMount: readAutoMount(session),
      background,
    });
    return;
  }
  if (!command && !session.has('text')) session.say('noDisplay');
  await runCommand(command ?? 'help', session);
}

async function runSwitches(args: string[], inSession: InSession): Promise<void> {
  const { invocations, request, quit, silent } = planSwitches(args);
  const sessionOptions = { silent, windows: true };
  const [first] = invocations;
  const wouldPrompt = (request.mount || request.autoMount?.length) && first.values.password === undefined && !silent;
  // The password cache lives in the window, so a mount that is to fill it has to happen there.
  if (!quit || ((wouldPrompt || request.cache) && hasDisplay())) {
    await inSession(first, (session) => askWindow(session, request), sessionOptions);
    return;
  }
  if (request.cache) throw new UsageError('noDisplay');

  if (request.wipeCache) await tellWindow({ wipeCache: true, background: true });
  for (const invocation of invocations) {
    const work = async (session: Session): Promise<void> => {
      if (invocation.command) await runCommand(invocation.command, session);
      if (!request.history || invocation.operands.length === 0) return;
      session.store.updatePreferences({ saveHistory: true });
      session.store.addToHistory(resolve(invocation.operands[0]));
    };
    await inSession(invocation, work, sessionOptions);
  }
  if (request.beep) process.stderr.write('\x07');
}

/**
 * Parses the arguments, as Linux options or as Windows switches, and runs their command here or hands it to the window.
 * Throws a UsageError, and what the command throws.
 */
export async function run(args: string[], text: Text, signal: AbortSignal, dialect: Dialect): Promise<void> {
  const inSession: InSession = async (invocation, use, sessionOptions) => {
    invocation.possibleSecrets?.forEach(markAsPossibleSecret);
    checkEncoding(invocation);
    const session = new Session(invocation, text, signal, { ...sessionOptions, dialect });
    await use(session).finally(() => session.close());
  };
  if (dialect.compatibilityFlags.includes('takes-windows-switches') && usesSwitches(args)) {
    await runSwitches(args, inSession);
    return;
  }
  const takesSpareOperands = dialect.compatibilityFlags.includes('takes-spare-operands');
  await inSession(parseOptions(args, { takesSpareOperands }), runOptions);
}
