// The window's end of coffer-system, which has a polkit action of its own.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { CofferError, fromFailure } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { launchersFor, wasRefused } from '../os/elevation';
import { resultOf, runProgram } from '../os/programs';
import { INSTALL_FOLDER, requireInstalled } from './access';
import type { SystemJobs } from './jobs';
import { packRequest, parseReport, type Report } from './messages';

/**
 * Returns the last report, or undefined if coffer-system was not started. A job that has started runs to its end, even
 * if this process ends.
 */
async function launch(
  [program, ...args]: string[],
  request: Buffer,
  operation: Operation,
): Promise<Report | undefined> {
  const child = spawn(program, args, { cwd: '/', env: { ...process.env, LC_ALL: 'C.UTF-8' } });
  let last: Report | undefined;
  // Until its first report, the launcher is only asking for the administrator's password.
  const stopAsking = (): void => {
    if (!last) child.kill();
  };
  operation.signal?.addEventListener('abort', stopAsking);
  // A launcher that refuses does not read its input. Its exit status is looked at below.
  child.stdin.on('error', () => {}).end(request);
  createInterface(child.stdout).on('line', (line) => {
    last = parseReport(line);
    if ('progress' in last) operation.onProgress?.(last.progress);
  });
  const result = await resultOf(child);
  operation.signal?.removeEventListener('abort', stopAsking);
  if (last && 'progress' in last) {
    throw new CofferError('program-failed', { program, output: result.output.slice(-2000) });
  }
  if (!last) operation.signal?.throwIfAborted();
  if (!last && wasRefused(result)) throw new CofferError('elevation-refused');
  return last;
}

/**
 * Runs one of `SYSTEM_JOBS` as root, asking for the administrator's password if need be, and returns its result. Throws
 * what the job throws, 'system-not-installed', 'elevation-refused', 'system-needs-root' if there is no way to become
 * root, and 'program-failed' if the job ends without a result.
 */
export async function askRoot<Job extends keyof SystemJobs>(
  job: Job,
  input: Parameters<SystemJobs[Job]>[0],
  operation: Operation,
): Promise<Awaited<ReturnType<SystemJobs[Job]>>> {
  requireInstalled();
  operation.onProgress?.({ phase: 'elevating' });
  const value = await withSecret(packRequest({ job, input }), async (request) => {
    for (const launcher of process.getuid?.() === 0 ? [[]] : launchersFor('desktop')) {
      const report = await launch([...launcher, `${INSTALL_FOLDER}/coffer-system`], request, operation);
      if (report && 'failure' in report) throw fromFailure(report.failure);
      if (report) return (report as { value?: unknown }).value;
    }
    throw new CofferError('system-needs-root');
  });
  return value as Awaited<ReturnType<SystemJobs[Job]>>;
}

/** Has systemd restart the computer. Throws 'program-failed' if it refuses. */
export const restartComputer = async (): Promise<void> => {
  await runProgram('systemctl', ['reboot']);
};
