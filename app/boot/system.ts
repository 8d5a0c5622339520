// coffer-system, which runs as root: for systemd at each start, and with no argument for the window.
import { readSync, writeSync } from 'node:fs';
import { toFailure } from '../../core/base/errors';
import type { Operation } from '../../core/base/operation';
import { secretBytes, withSecret } from '../../core/base/secret';
import { mountSystemFavorites } from '../../core/boot/favorites';
import { SYSTEM_JOBS, type SystemJobs } from '../../core/boot/jobs';
import { MAX_REQUEST_BYTES, unpackRequest, type Report } from '../../core/boot/messages';
import { settleSystem } from '../../core/boot/set-up';
import { actOnBehalfOf } from '../../core/os/accounts';
import { forbidCoreDumps } from '../../core/os/core-dumps';
import { withElevation } from '../../core/os/elevation';
import { englishText, explain } from './words';

function report(message: Report): void {
  try {
    writeSync(1, `${JSON.stringify(message)}\n`);
  } catch {
    // The window has gone, and the job is finished all the same.
  }
}

async function serveWindow(buffer: Buffer): Promise<unknown> {
  let length = 0;
  for (let read; (read = readSync(0, buffer, length, buffer.length - length, null)) > 0;) length += read;
  const { job, input } = unpackRequest(buffer.subarray(0, length)) as { job: keyof SystemJobs; input: never };
  if (!Object.hasOwn(SYSTEM_JOBS, job)) throw new Error(`There is no job named ${job}.`);
  report({ progress: { phase: 'examining' } });
  await actOnBehalfOf(process.env.PKEXEC_UID ?? process.env.SUDO_UID);
  const operation: Operation = { onProgress: (progress) => report({ progress }) };
  return SYSTEM_JOBS[job](input, operation);
}

async function complain(error: unknown, subject = ''): Promise<void> {
  process.exitCode = 1;
  console.error(subject + explain(await englishText(), error));
}

const mountFavorites = (): Promise<void> =>
  withElevation('script', (elevation) =>
    mountSystemFavorites(
      {
        question: (path) => `Enter password for ${path}:`,
        onFailure: (path, error) => void complain(error, `${path}: `),
      },
      { elevation },
    ),
  );

forbidCoreDumps();
process.umask(0o022);
for (const signal of ['SIGHUP', 'SIGINT']) process.on(signal, () => {});
if (process.argv[2] === 'settle') settleSystem().catch(complain);
else if (process.argv[2] === 'favorites') mountFavorites().catch(complain);
else {
  withSecret(secretBytes(MAX_REQUEST_BYTES), serveWindow).then(
    (value) => report({ value }),
    (error: unknown) => report({ failure: toFailure(error) }),
  );
}
