// Chromium's sandbox needs user namespaces or, where those are restricted as on Ubuntu, a set-user-ID program.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findProgram, mountTable, isWithin } from '../../core';
import type { Session } from './session';
import { isTerminal } from './terminal';
import { UsageError } from './usage-error';

const SET_USER_ID = 0o4000;
/** The settings under /proc/sys that restrict user namespaces, each with the value that does so. */
const NAMESPACE_SWITCHES = {
  'kernel/apparmor_restrict_unprivileged_userns': '1',
  'kernel/unprivileged_userns_clone': '0',
  'user/max_user_namespaces': '0',
};
const SET_UP = 'chown root:root "$0" && chmod 4755 "$0"';

const namespacesAreRestricted = (): boolean =>
  Object.entries(NAMESPACE_SWITCHES).some(
    ([name, off]) => existsSync(`/proc/sys/${name}`) && readFileSync(`/proc/sys/${name}`, 'utf8').trim() === off,
  );

function isSetUp(program: string): boolean {
  const status = statSync(program, { throwIfNoEntry: false });
  return status?.uid === 0 && (status.mode & SET_USER_ID) !== 0;
}

const ignoresSetUserId = (path: string): boolean =>
  mountTable()
    .findLast(({ point }) => point === '/' || isWithin(path, point))
    ?.options.includes('nosuid') === true;

function setUp(executable: string, session: Session): void {
  if (process.getuid?.() === 0 || !namespacesAreRestricted()) return;
  const program = join(dirname(executable), 'chrome-sandbox');
  if (ignoresSetUserId(program)) throw new UsageError('sandboxImpossible', { folder: dirname(executable) });
  if (isSetUp(program)) return;
  const sudo = findProgram('sudo');
  if (sudo) {
    session.say('sandboxSetUp', { path: program });
    const args = [...(isTerminal() ? [] : ['-n']), '--', '/bin/sh', '-c', SET_UP, program];
    spawnSync(sudo, args, { stdio: ['inherit', 'ignore', isTerminal() ? 'inherit' : 'ignore'] });
    if (isSetUp(program)) return;
  }
  const quoted = `'${program.replaceAll("'", `'\\''`)}'`;
  throw new UsageError('sandboxNotSetUp', { command: `sudo chown root:root ${quoted} && sudo chmod 4755 ${quoted}` });
}

/** Shows a desktop notification, for a command that was started from a menu and has no terminal. */
function notify(message: string): void {
  const service = 'org.freedesktop.Notifications';
  const call = [service, '/org/freedesktop/Notifications', service, 'Notify', 'susssasa{sv}i'];
  const body = message.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const values = ['Coffer', '0', 'dialog-error', 'Coffer', body, '0', '0', '0'];
  spawnSync('/usr/bin/busctl', ['--user', '--timeout=5', '--', 'call', ...call, ...values], { stdio: 'ignore' });
}

/**
 * Makes sure that Chromium's sandbox can start, using sudo to make chrome-sandbox set-user-ID where that is needed.
 * Throws a UsageError that says what to do if it cannot.
 */
export function prepareSandbox(executable: string, session: Session): void {
  try {
    setUp(executable, session);
  } catch (error) {
    if (error instanceof UsageError && !isTerminal()) notify(session.t(`usage.${error.key}`, error.values));
    throw error;
  }
}
