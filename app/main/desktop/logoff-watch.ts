// A logout often takes the display away first, which ends Electron before logind announces it. So a small process
// waits for this one to end, and dismounts if the session then ends too.
import { spawn, type ChildProcess } from 'node:child_process';
import { installedFile, logFailure, ownNode } from '../../../core';

// It dismounts twice, since the signal that ends a session's programs may hit the first attempt.
const WATCH = `trap '' HUP INT TERM
read -r nothing
login=org.freedesktop.login1
for second in $(seq 60); do
  case $(busctl get-property $login "$0" $login.Session State) in
  *active* | *online*) sleep 1 ;;
  *) busctl status $login && { "$@" || "$@"; }; exit ;;
  esac
done`;

let watcher: ChildProcess | undefined;

/**
 * Replaces the watcher process with one for `session`, which is logind's object path for it. Without a session, it only
 * stops the watcher.
 */
export function dismountAfterLogOff(session: string | undefined, force: boolean): void {
  watcher?.kill('SIGKILL');
  if (!session) return;
  const { program, env } = ownNode();
  const dismount = [program, installedFile('dist/cli.cjs'), '--text', '--non-interactive', '--dismount'];
  watcher = spawn('/bin/sh', ['-c', WATCH, session, ...dismount, ...(force ? ['--force'] : [])], {
    cwd: '/',
    env: { ...process.env, ...env, PATH: '/usr/bin:/bin' },
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  }).on('error', logFailure('starting the logoff watcher'));
}
