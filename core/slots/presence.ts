// Each live volume server announces itself under a name in the abstract socket namespace, which no cleaner of /tmp can
// remove. The name only tells which drive slots to wait for while their servers recreate deleted folders. Nothing is
// served on it.
import { createHash } from 'node:crypto';
import { createServer, type Server } from 'node:net';
import { resolve } from 'node:path';
import { readKernelFile } from '../os/kernel';

function namePrefix(): string {
  const chosen = process.env.COFFER_RUNTIME_DIR;
  const folder = createHash('sha256').update(chosen ? resolve(chosen) : '');
  return `coffer/${process.getuid?.()}/${folder.digest('hex').slice(0, 16)}`;
}

/** Shows that this process serves `slot`, until it ends or closes the result. */
export function showPresence(slot: number): Server {
  return (
    createServer((socket) => socket.destroy())
      // A failure is harmless: without the name, the slot is still found once its folder has been recreated.
      .on('error', () => {})
      .listen(`\0${namePrefix()}/${slot}/${process.pid}`)
      .unref()
  );
}

/** Anyone can take such a name, so it counts only if the process that it names is this user's server. */
function isOwnServer(pid: string): boolean {
  const status = readKernelFile(`/proc/${pid}/status`);
  return status.startsWith('Name:\tcoffer-server\n') && status.includes(`\nUid:\t${process.getuid?.()}\t`);
}

/** The slots that live servers are said to hold, whether or not their folders exist. */
export function servedSlots(): { slot: number; pid: number }[] {
  const names = readKernelFile('/proc/net/unix').matchAll(new RegExp(` @${namePrefix()}/(\\d+)/(\\d+)`, 'g'));
  return [...names]
    .filter(([, , pid]) => isOwnServer(pid))
    .map(([, slot, pid]) => ({ slot: Number(slot), pid: Number(pid) }));
}
