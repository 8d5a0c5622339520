// The window's end of coffer-system, which has a polkit action of its own.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { CofferError, fromFailure } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { launchersFor, wasRefused } from '../os/elevation';
import { resultOf, runProgram } from '../os/programs';
import { INSTALLED, requireInstalled } from './access';
import type { SystemJobs } from './jobs';
import { packRequest, type Report } from './messages';

/** Undefined if it was not started. A job that has started runs to its end, whatever becomes of this process. */
async function launch(
  [program, ...args]: string[],
  request: Buffer,
  operation: Operation,
): Promise<Report | undefined> {
  const child = spawn(program, args, { cwd: '/', env: { ...process.env, LC_ALL: 'C.UTF-8' } });
  let last: Report | undefined;
  const stopAsking = (): void => void (last ?? child.kill());
  operation.signal?.addEventListener('abort', stopAsking);
  child.stdin.on('error', () => {}).end(request);
  createInterface(child.stdout).on('line', (line) => {
    last = JSON.parse(line) as Report;
    if ('progress' in last) operation.onProgress?.(last.progress);
  });
  const result = await resultOf(child);
  operation.signal?.removeEventListener('abort', stopAsking);
  if (last && 'progress' in last)
    throw new CofferError('program-failed', { program, output: result.output.slice(-2000) });
  if (!last) operation.signal?.throwIfAborted();
  if (!last && wasRefused(result)) throw new CofferError('elevation-refused');
  return last;
}

export async function askRoot<Job extends keyof SystemJobs>(
  job: Job,
  input: Parameters<SystemJobs[Job]>[0],
  operation: Operation,
): Promise<Awaited<ReturnType<SystemJobs[Job]>>> {
  requireInstalled();
  operation.onProgress?.({ phase: 'elevating' });
  const value = await withSecret(packRequest({ job, input }), async (request) => {
    for (const launcher of process.getuid?.() === 0 ? [[]] : launchersFor('desktop')) {
      const report = await launch([...launcher, `${INSTALLED}/coffer-system`], request, operation);
      if (report && 'failure' in report) throw fromFailure(report.failure);
      if (report) return (report as { value?: unknown }).value;
    }
    throw new CofferError('system-needs-root');
  });
  return value as Awaited<ReturnType<SystemJobs[Job]>>;
}

export const restartComputer = async (): Promise<void> => void (await runProgram('systemctl', ['reboot']));
