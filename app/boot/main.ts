// Run by the initramfs before root is mounted.
import { mkdirSync, writeFileSync } from 'node:fs';
import { earlyMachine, startWithout } from '../../core/boot/early-machine';
import { hasKexecHandover, leaveKernel, openFromKexecHandover } from '../../core/boot/hidden/kexec-handover';
import { loadHiddenSystem } from '../../core/boot/hidden/start';
import { isReadableAnd, plainBytes } from '../../core/boot/partitions';
import { isAllEncrypted, OUTCOME_FILE, readSystemRecord, RESCUE_JOBS, RUN_FOLDER } from '../../core/boot/record';
import { writeRunningRecord, type SystemRecord } from '../../core/boot/record';
import { restoreLostTable } from '../../core/boot/saved-table';
import { runBootStage } from '../../core/boot/stage';
import type { HiddenSystem } from '../../core/boot/boot-environment';
import { kernelOptions } from '../../core/boot/survey';
import { ESP } from '../../core/boot/uses';
import { forbidCoreDumps } from '../../core/os/core-dumps';
import { readKernelFile } from '../../core/os/kernel';
import { bootLanguageOf, phraseIn } from './phrases';
import { bootPromptOn, PATIENCE_SECONDS } from './prompt';
import { findScreen } from './screen';
import { loadText, explain } from './words';

/** The initramfs hooks copy the system's language setting here. */
const LOCALE_FILE = '/etc/coffer/locale';

/** Leaves what the started system needs if its root is encrypted: the record, and a way past a /boot that is lost. */
async function prepareEncryptedStart(record: SystemRecord, isRescue: boolean): Promise<void> {
  writeRunningRecord(record);
  if (isRescue && !(await isReadableAnd(record.boot, (host) => plainBytes(host) !== undefined))) startWithout('/boot');
}

/** Returns the exit code. After a failure, boot-stage looks whether there is a root to go on with. */
async function unlock(): Promise<number> {
  const language = bootLanguageOf(readKernelFile(LOCALE_FILE));
  const text = await loadText(language);
  const record = readSystemRecord()!;
  const screen = findScreen();
  const rescue = RESCUE_JOBS.find((job) => kernelOptions().includes(`coffer.rescue=${job}`));
  const prompt = bootPromptOn(screen, text, record, language);
  let kernelLogShowsHidden = hasKexecHandover();
  const loadHidden = (system: HiddenSystem): Promise<void> => {
    kernelLogShowsHidden = true;
    return loadHiddenSystem(system, record, prompt);
  };
  try {
    if (rescue && record.esp) startWithout(ESP);
    if (rescue === 'loader' && (await restoreLostTable(record))) prompt.show('table-restored');
    let outcome = 'encrypted';
    if (hasKexecHandover()) await openFromKexecHandover();
    else outcome = await runBootStage(record, { ...earlyMachine(record), loadHidden }, prompt, rescue);
    if (!record.isSilent) screen.say(phraseIn(language, 'starting'));
    if (outcome === 'hidden') leaveKernel(true);
    mkdirSync(RUN_FOLDER, { recursive: true });
    writeFileSync(OUTCOME_FILE, outcome);
    const isOpen = isAllEncrypted(outcome) || outcome === 'partly-encrypted';
    if (isOpen && !kernelLogShowsHidden) await prepareEncryptedStart(record, rescue !== undefined);
    return 0;
  } catch (error) {
    screen.say(`Coffer: ${explain(text, error)}`);
    // There may be no keyboard that works here.
    await screen.ask(phraseIn(language, 'goOn'), { masked: false, seconds: PATIENCE_SECONDS });
    // The decoy's journal must not take over this kernel's messages.
    if (kernelLogShowsHidden) leaveKernel(false);
    return 1;
  }
}

forbidCoreDumps();
// The boot stage never logs, since a log could show a hidden system. The kernel's command line can set this variable.
delete process.env.COFFER_DEBUG_LOG;
void unlock().then((status) => process.exit(status));
