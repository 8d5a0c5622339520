// Keeping the memory of a process that holds passwords out of core dumps and crash reports.
import { writeFileSync } from 'node:fs';
import { limitCoreDumps } from '../../native/addon/diagnostics';
import { shieldProcess } from '../../native/addon/system';
import { readKernelFile } from './kernel';

/**
 * Sets the soft limit for core dumps to one byte, and answers whether that is enough. No dump fits in a byte, and for a
 * piped core_pattern, which ignores every other limit, the kernel takes this one to mean that there shall be none. It
 * is not enough where the hard limit is 0 and dumps are piped, or where they go to a socket.
 */
function stoppedByLimit(pid: number): boolean {
  const isLimited = limitCoreDumps(pid);
  const pattern = readKernelFile('/proc/sys/kernel/core_pattern');
  return !pattern.startsWith('@') && (isLimited || !pattern.startsWith('|'));
}

/** NODE_OPTIONS can ask for these reports, which quote the command line. */
function stopNodeReports(): void {
  process.report.reportOnFatalError = false;
  process.report.reportOnSignal = false;
  process.report.reportOnUncaughtException = false;
}

/**
 * Keeps this process from dumping core. Its children inherit only a soft limit, which they may raise. It becomes
 * non-dumpable only where nothing else works, since that also hides its open files from the user's other programs.
 */
export function forbidCoreDumps(): void {
  stopNodeReports();
  if (!stoppedByLimit(process.pid)) shieldProcess();
}

/**
 * Keeps the window's processes in `pids` from dumping their memory. They have to stay dumpable, because desktop portals
 * look into /proc/PID. So where the size limit does not stop a dump, the dump is set to hold no memory.
 */
export function forbidWindowCoreDumps(pids: number[]): void {
  stopNodeReports();
  for (const pid of pids) {
    if (stoppedByLimit(pid)) continue;
    try {
      writeFileSync(`/proc/${pid}/coredump_filter`, '0');
    } catch {
      // The process has ended, or its sandbox has made it non-dumpable.
    }
  }
}
