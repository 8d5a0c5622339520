// What the boot stage asks and tells.
import type { SystemRecord } from '../../core/boot/record';
import type { BootMessage, BootPrompt } from '../../core/boot/boot-environment';
import type { Text } from '../text';
import { ProgressMeter } from '../text/progress';
import type { Screen } from './screen';

const REDRAW_MILLISECONDS = 3000;
const MAY_PAUSE = 'Press P to pause.';

const MESSAGES: Record<BootMessage, (subject?: string) => string> = {
  'wrong-password': () => 'The password or PIM is wrong. Check Caps Lock and the keyboard layout.',
  'other-password': (subject) => `${subject} has another password. Enter alone starts without it.`,
  shrinking: (subject) => `Making room on ${subject}.`,
  resuming: (subject) => `Going on with ${subject}. ${MAY_PAUSE}`,
  encrypting: (subject) => `Encrypting ${subject}. ${MAY_PAUSE}`,
  decrypting: (subject) => `Decrypting ${subject}. ${MAY_PAUSE}`,
  'wiping-swap': () => 'Overwriting the old contents of swap.',
  'headers-restored': (subject) => `The headers of ${subject} have been restored.`,
  hibernated: () => 'The system is hibernated. The conversion waits for the next restart.',
  cloning: () => 'Copying the system into the hidden volume. If this is cut off, the same password begins it again.',
  'checking-clone': () => 'Checking the copy.',
  'other-kernel': (subject) => `The last start did not finish, so this one uses the kernel ${subject}.`,
  missing: (subject) => `The partition of ${subject} has not been found.`,
};

/**
 * Makes the boot stage's prompt on `screen`, in English. The record says whether to ask for a PIM, and may replace the
 * question for the password.
 */
export function bootPromptOn(screen: Screen, text: Text, { asksPim, prompt }: SystemRecord): BootPrompt {
  let meter = new ProgressMeter();
  let drawnAt = 0;
  const askWord = async (question: string): Promise<string> =>
    String(await screen.ask(question, false))
      .trim()
      .toLowerCase();
  return {
    async password(purpose) {
      if (purpose === 'pretest') screen.say('Coffer pretest: nothing is encrypted yet. Enter alone skips the test.');
      const password = await screen.ask(prompt ?? 'Enter the password of this system:', true);
      if (password.length === 0) return undefined;
      const pim = asksPim ? String(await screen.ask('Enter the PIM [default]:', true)) : '';
      return { password, pim: Number(pim) };
    },
    async chooseAfterPretest(passed) {
      if (passed) screen.say('The pretest has passed. The computer cannot be used while it is being encrypted.');
      // The answers are words whose keys are in the same places on most keyboard layouts.
      const answer = await askWord(
        `Type ${passed ? '"begin" to encrypt now, or ' : ''}"undo" to remove the set-up. Enter alone starts the system:`,
      );
      if (passed && answer === 'begin') return 'encrypt';
      return answer === 'undo' ? 'undo' : 'later';
    },
    confirmDecryption: async () =>
      (await askWord('Type "begin" to decrypt the system for good. Enter alone starts it as it is:')) === 'begin',
    async pausable(work) {
      let key = screen.watch('pP');
      return work(async () => {
        if (!key.isPressed()) return;
        key.stop();
        await screen.ask(
          'Paused. You may switch off, and go on at the next start. Or press Enter to go on now:',
          false,
        );
        key = screen.watch('pP');
        meter = new ProgressMeter();
      }).finally(() => key.stop());
    },
    show(message, subject) {
      meter = new ProgressMeter();
      screen.say(MESSAGES[message](subject));
    },
    onProgress(progress) {
      if (!('done' in progress)) return;
      const { done, speed, left } = meter.describe(text, progress);
      if (performance.now() - drawnAt < REDRAW_MILLISECONDS) return;
      drawnAt = performance.now();
      screen.status(`Done: ${done}  Speed: ${speed}  Left: ${left}`);
    },
  };
}
