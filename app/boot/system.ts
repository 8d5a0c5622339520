// coffer-system, which runs as root: for systemd at each start, and with no argument for the window.
import { readSync, writeSync } from 'node:fs';
import { toFailure } from '../../core/base/errors';
import { secretBytes, withSecret } from '../../core/base/secret';
import { mountSystemFavorites } from '../../core/boot/favorites';
import { jobFromRequest } from '../../core/boot/jobs';
import { MAX_REQUEST_BYTES, unpackRequest, type Report } from '../../core/boot/messages';
import { finishBoot } from '../../core/boot/set-up';
import { actOnBehalfOf } from '../../core/os/accounts';
import { forbidCoreDumps } from '../../core/os/core-dumps';
import { withElevation } from '../../core/os/elevation';
import { isHiddenSystem } from '../../core/os/hidden-system';
import { englishText, explain } from './words';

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
  console.error(subject + explain(await englishText(), error));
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

forbidCoreDumps();
process.umask(0o022);
// A log from a hidden system would be a sign of it.
if (isHiddenSystem()) delete process.env.COFFER_DEBUG_LOG;
// A job runs to its end even if its terminal is closed or Ctrl+C is pressed.
for (const signal of ['SIGHUP', 'SIGINT']) process.on(signal, () => {});
if (process.argv[2] === 'finish-boot') {
  finishBoot().catch(printFailure);
} else if (process.argv[2] === 'favorites') {
  mountFavorites().catch(printFailure);
} else {
  withSecret(secretBytes(MAX_REQUEST_BYTES), serveWindow).then(
    (value) => report({ value }),
    (error: unknown) => report({ failure: toFailure(error) }),
  );
}
