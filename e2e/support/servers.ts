// For tests that mount from their own process, or look at a volume's server and guard.
import fs from 'node:fs';
import { isRunning, PASSWORD, type Sandbox } from './sandbox';

/** The credentials of `Sandbox.create`, as core takes them. */
export const CREDENTIALS = { password: Buffer.from(PASSWORD), pim: 1, kdf: 'sha512' };

/** Lets core, when this process calls it, mount and list the sandbox's volumes. That is quicker than the command. */
export function shareRuntimeFolder(box: Sandbox): void {
  process.env.COFFER_RUNTIME_DIR = box.env.COFFER_RUNTIME_DIR;
  box.cleanups.push(() => {
    delete process.env.COFFER_RUNTIME_DIR;
  });
}

/** The process IDs of the sandbox's servers and guards. */
export const processesOf = (box: Sandbox): string[] =>
  fs.readdirSync('/proc').filter((pid) => {
    try {
      const ours = /^coffer-(server|guard)/.test(fs.readFileSync(`/proc/${pid}/comm`, 'utf8'));
      return ours && isRunning(pid) && fs.readFileSync(`/proc/${pid}/environ`, 'utf8').includes(box.folder);
    } catch {
      // It is no process, or has just ended.
      return false;
    }
  });
