// Run by the initramfs before root is mounted.
import { mkdirSync, writeFileSync } from 'node:fs';
import { earlyMachine } from '../../core/boot/early-machine';
import { OUTCOME_FILE, readSystemRecord, RESCUE_JOBS, RUN_FOLDER } from '../../core/boot/record';
import { runBootStage } from '../../core/boot/stage';
import { kernelOptions } from '../../core/boot/survey';
import { personAt } from './person';
import { findScreen } from './screen';
import { englishText, explain } from './words';

/** Returns the exit code. After a failure, boot-stage looks whether there is a root to go on with. */
async function unlock(): Promise<number> {
  const [text, record, screen] = [await englishText(), readSystemRecord()!, findScreen()];
  const rescue = RESCUE_JOBS.find((job) => kernelOptions().includes(`coffer.rescue=${job}`));
  try {
    const outcome = await runBootStage(record, earlyMachine(record), personAt(screen, text, record), rescue);
    screen.say('Starting the system.');
    mkdirSync(RUN_FOLDER, { recursive: true });
    writeFileSync(OUTCOME_FILE, outcome);
    return 0;
  } catch (error) {
    screen.say(`Coffer: ${explain(text, error)}`);
    await screen.ask('Press Enter to go on:', false);
    return 1;
  }
}

void unlock().then((status) => process.exit(status));
