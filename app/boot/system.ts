// coffer-system, which runs as root: for systemd and the package's hooks, and with no argument for the window.
import { readSync, writeSync } from 'node:fs';
import { toFailure } from '../../core/base/errors';
import { secretBytes, withSecret } from '../../core/base/secret';
import { mountSystemFavorites } from '../../core/boot/favorites';
import { jobFromRequest } from '../../core/boot/jobs';
import { fittedForPlymouth } from '../../core/boot/limits';
import { MAX_REQUEST_BYTES, unpackRequest, type Report } from '../../core/boot/messages';
import { checkNewImage, finishBoot, noteChangedBootFiles, resumeSystemStep } from '../../core/boot/upkeep';
import { restoreRecord } from '../../core/boot/upkeep/lost-record';
import { actOnBehalfOf } from '../../core/os/accounts';
import { forbidCoreDumps } from '../../core/os/core-dumps';
import { withElevation } from '../../core/os/elevation';
import { isHiddenSystem } from '../../core/os/hidden-system';
import { tryProgram } from '../../core/os/programs';
import { loadText, explain } from './words';

function report(message: Report): void {
  try {
    writeSync(1, `${JSON.stringify(message)}\n`);
  } catch {
    // The window has gone, and the job is finished all the same.
  }
}

/** Reads standard input until it ends or `buffer` is full, and returns the part of `buffer` that was filled. */
function readInput(buffer: Buffer): Buffer {
  let length = 0;
  for (;;) {
    const count = readSync(0, buffer, length, buffer.length - length, null);
    if (count === 0) return buffer.subarray(0, length);
    length += count;
  }
}

async function serveWindow(buffer: Buffer): Promise<unknown> {
  const runJob = jobFromRequest(unpackRequest(readInput(buffer)));
  report({ progress: { phase: 'examining' } });
  await actOnBehalfOf(process.env.PKEXEC_UID ?? process.env.SUDO_UID);
  return runJob({ onProgress: (progress) => report({ progress }) });
}

async function printFailure(error: unknown, subject = ''): Promise<void> {
  process.exitCode = 1;
  console.error(subject + explain(await loadText(), error));
}

const mountFavorites = (): Promise<void> =>
  withElevation('script', (elevation) =>
    mountSystemFavorites(
      {
        question: (path) => `Enter password for ${path}:`,
        onFailure: (path, error) => {
          void printFailure(error, `${path}: `);
        },
      },
      { elevation },
    ),
  );

/** Holds up the logins until the owner has read the warning, or for a minute. */
async function warnOfChangedFiles(): Promise<void> {
  const [first, ...others] = await noteChangedBootFiles();
  if (!first) return;
  const files = others.length > 0 ? `${first} and ${others.length} more` : first;
  const warning = fittedForPlymouth(`Coffer: changed while this system was off: ${files}. Press Enter`);
  console.error(warning);
  await tryProgram('systemd-ask-password', ['--no-tty', '--no-output', '--timeout=60', warning]);
}

/** What systemd and the hooks ask for, by the first argument. */
const COMMANDS: Record<string, () => Promise<unknown>> = {
  'finish-boot': finishBoot,
  favorites: mountFavorites,
  'restore-record': restoreRecord,
  'check-image': () => checkNewImage(process.argv[3]),
  compare: warnOfChangedFiles,
  mend: () => resumeSystemStep({}, Infinity),
};

forbidCoreDumps();
process.umask(0o022);
// A log from a hidden system would be a sign of it.
if (isHiddenSystem()) delete process.env.COFFER_DEBUG_LOG;
// A job runs to its end even if its terminal is closed or Ctrl+C is pressed.
for (const signal of ['SIGHUP', 'SIGINT']) process.on(signal, () => {});
// A restart waits for the boot files.
if (process.argv[2] === 'finish-boot') process.on('SIGTERM', () => {});
if (Object.hasOwn(COMMANDS, process.argv[2])) {
  COMMANDS[process.argv[2]]().catch((error: unknown) => printFailure(error, 'Coffer: '));
} else {
  withSecret(secretBytes(MAX_REQUEST_BYTES), serveWindow).then(
    (value) => report({ value }),
    (error: unknown) => report({ failure: toFailure(error) }),
  );
}
