// The boot stage: a state machine that unlocks, encrypts or decrypts the system before root is mounted.
// It can be cut off anywhere, and finds its place again from what the partitions hold.
import type { BootPrompt, EarlyMachine } from './boot-environment';
import type { RescueJob, SystemRecord } from './record';
import { newContext, wipeSecrets, type Ending } from './stage/context';
import { decide, type BootStep } from './stage/decide';
import { observe } from './stage/observe';
import { perform } from './stage/perform';

/**
 * Does what `record` and the Rescue Disk's menu entry, if any, ask for. Returns once the system can be mounted, or with
 * 'hidden' once a hidden system's kernel is loaded. A wrong password is asked for again, and is no error.
 * Throws 'system-changed' if a partition's size is not the recorded one, and whatever a disk or a conversion throws.
 */
export async function runBootStage(
  record: SystemRecord,
  machine: EarlyMachine,
  prompt: BootPrompt,
  rescue?: RescueJob,
): Promise<Ending> {
  const context = newContext(record, machine, prompt, rescue);
  try {
    let step: BootStep | undefined;
    for (;;) {
      const state = await observe(context, step);
      step = decide(state, record.intent, rescue, record.waiting);
      const ending = await perform(context, step);
      if (ending) return ending;
    }
  } finally {
    wipeSecrets(context);
  }
}
