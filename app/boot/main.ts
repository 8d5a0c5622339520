// Run by the initramfs before root is mounted.
import { mkdirSync, writeFileSync } from 'node:fs';
import { earlyMachine, startWithoutEsp } from '../../core/boot/early-machine';
import { hasArrived, leaveKernel, openAfterPassage } from '../../core/boot/hidden/passage';
import { loadHiddenSystem } from '../../core/boot/hidden/start';
import { OUTCOME_FILE, readSystemRecord, RESCUE_JOBS, RUN_FOLDER } from '../../core/boot/record';
import { runBootStage } from '../../core/boot/stage';
import type { HiddenSystem } from '../../core/boot/surroundings';
import { kernelOptions } from '../../core/boot/survey';
import { forbidCoreDumps } from '../../core/os/core-dumps';
import { personAt } from './person';
import { findScreen } from './screen';
import { englishText, explain } from './words';

/** Returns the exit code. After a failure, boot-stage looks whether there is a root to go on with. */
async function unlock(): Promise<number> {
  const [text, record, screen] = [await englishText(), readSystemRecord()!, findScreen()];
  const rescue = RESCUE_JOBS.find((job) => kernelOptions().includes(`coffer.rescue=${job}`));
  const person = personAt(screen, text, record);
  let hasMetHidden = hasArrived();
  const loadHidden = (system: HiddenSystem): Promise<void> => {
    hasMetHidden = true;
    return loadHiddenSystem(system, record, person);
  };
  try {
    if (rescue && record.esp) startWithoutEsp();
    const outcome = hasArrived()
      ? await openAfterPassage().then(() => 'encrypted')
      : await runBootStage(record, { ...earlyMachine(record), loadHidden }, person, rescue);
    screen.say('Starting the system.');
    if (outcome === 'hidden') leaveKernel(true);
    mkdirSync(RUN_FOLDER, { recursive: true });
    writeFileSync(OUTCOME_FILE, outcome);
    return 0;
  } catch (error) {
    screen.say(`Coffer: ${explain(text, error)}`);
    await screen.ask('Press Enter to go on:', false);
    // The decoy's journal must not take over this kernel's messages.
    return hasMetHidden ? leaveKernel(false) : 1;
  }
}

forbidCoreDumps();
void unlock().then((status) => process.exit(status));
