// Run by the initramfs before root is mounted.
import { mkdirSync, writeFileSync } from 'node:fs';
import { earlyMachine, startWithoutEsp } from '../../core/boot/early-machine';
import { hasKexecHandover, leaveKernel, openFromKexecHandover } from '../../core/boot/hidden/kexec-handover';
import { loadHiddenSystem } from '../../core/boot/hidden/start';
import { OUTCOME_FILE, readSystemRecord, RESCUE_JOBS, RUN_FOLDER } from '../../core/boot/record';
import { runBootStage } from '../../core/boot/stage';
import type { HiddenSystem } from '../../core/boot/boot-environment';
import { kernelOptions } from '../../core/boot/survey';
import { forbidCoreDumps } from '../../core/os/core-dumps';
import { bootPromptOn } from './prompt';
import { findScreen } from './screen';
import { englishText, explain } from './words';

/** Returns the exit code. After a failure, boot-stage looks whether there is a root to go on with. */
async function unlock(): Promise<number> {
  const text = await englishText();
  const record = readSystemRecord()!;
  const screen = findScreen();
  const rescue = RESCUE_JOBS.find((job) => kernelOptions().includes(`coffer.rescue=${job}`));
  const prompt = bootPromptOn(screen, text, record);
  let kernelLogShowsHidden = hasKexecHandover();
  const loadHidden = (system: HiddenSystem): Promise<void> => {
    kernelLogShowsHidden = true;
    return loadHiddenSystem(system, record, prompt);
  };
  try {
    if (rescue && record.esp) startWithoutEsp();
    let outcome = 'encrypted';
    if (hasKexecHandover()) await openFromKexecHandover();
    else outcome = await runBootStage(record, { ...earlyMachine(record), loadHidden }, prompt, rescue);
    screen.say('Starting the system.');
    if (outcome === 'hidden') leaveKernel(true);
    mkdirSync(RUN_FOLDER, { recursive: true });
    writeFileSync(OUTCOME_FILE, outcome);
    return 0;
  } catch (error) {
    screen.say(`Coffer: ${explain(text, error)}`);
    await screen.ask('Press Enter to go on:', false);
    // The decoy's journal must not take over this kernel's messages.
    if (kernelLogShowsHidden) leaveKernel(false);
    return 1;
  }
}

forbidCoreDumps();
// The boot stage never logs, since a log could show a hidden system. The kernel's command line can set this variable.
delete process.env.COFFER_DEBUG_LOG;
void unlock().then((status) => process.exit(status));
