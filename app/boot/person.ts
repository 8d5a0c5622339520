// What the boot stage asks and tells.
import type { SystemRecord } from '../../core/boot/record';
import type { News, Person } from '../../core/boot/surroundings';
import type { Text } from '../text';
import { ProgressMeter } from '../text/progress';
import type { Screen } from './screen';

const REDRAW_MILLISECONDS = 3000;
const MAY_PAUSE = 'Press P to pause.';

const NEWS: Record<News, (subject?: string) => string> = {
  'wrong-password': () => 'The password or PIM is wrong. Check Caps Lock and the keyboard layout.',
  'other-password': (subject) => `${subject} has another password. Enter alone starts without it.`,
  shrinking: (subject) => `Making room on ${subject}. DO NOT SWITCH THE COMPUTER OFF.`,
  resuming: (subject) => `Going on with ${subject}. ${MAY_PAUSE}`,
  encrypting: (subject) => `Encrypting ${subject}. ${MAY_PAUSE}`,
  decrypting: (subject) => `Decrypting ${subject}. ${MAY_PAUSE}`,
  'wiping-swap': () => 'Overwriting the old contents of swap.',
  'headers-restored': (subject) => `The headers of ${subject} have been restored.`,
  'on-battery': () => 'Connect the power supply and restart to go on with the encryption.',
  hibernated: () => 'The system is hibernated. The conversion waits for the next restart.',
  cloning: () => 'Copying the system into the hidden volume. If this is cut off, the same password begins it again.',
  'checking-clone': () => 'Checking the copy.',
  'other-kernel': (subject) => `The last start did not finish, so this one uses the kernel ${subject}.`,
  missing: (subject) => `The partition of ${subject} has not been found.`,
};

export function personAt(screen: Screen, text: Text, { asksPim, prompt }: SystemRecord): Person {
  let [meter, drawn] = [new ProgressMeter(), 0];
  const word = async (question: string): Promise<string> =>
    String(await screen.ask(question, false))
      .trim()
      .toLowerCase();
  return {
    async password(occasion) {
      if (occasion === 'pretest') screen.say('Coffer pretest: nothing is encrypted yet. Enter alone skips the test.');
      const password = await screen.ask(prompt ?? 'Enter the password of this system:', true);
      if (password.length === 0) return undefined;
      const pim = asksPim ? String(await screen.ask('Enter the PIM [default]:', true)) : '';
      return { password, pim: Number(pim) };
    },
    async chooseAfterPretest(passed) {
      if (passed) screen.say('The pretest has passed. The computer cannot be used while it is being encrypted.');
      // Words whose keys are the same on most keyboards.
      const answer = await word(
        `Type ${passed ? '"begin" to encrypt now, or ' : ''}"undo" to remove the set-up. Enter alone starts the system:`,
      );
      return passed && answer === 'begin' ? 'encrypt' : answer === 'undo' ? 'undo' : 'later';
    },
    confirmDecryption: async () =>
      (await word('Type "begin" to decrypt the system for good. Enter alone starts it as it is:')) === 'begin',
    async pausable(work) {
      let key = screen.watch('pP');
      return work(async () => {
        if (!key.isPressed()) return;
        key.stop();
        await screen.ask(
          'Paused. You may switch off, and go on at the next start. Or press Enter to go on now:',
          false,
        );
        [key, meter] = [screen.watch('pP'), new ProgressMeter()];
      }).finally(() => key.stop());
    },
    tell(news, subject) {
      meter = new ProgressMeter();
      screen.say(NEWS[news](subject));
    },
    onProgress(progress) {
      if (!('done' in progress)) return;
      const { done, speed, left } = meter.describe(text, progress);
      if (performance.now() - drawn < REDRAW_MILLISECONDS) return;
      drawn = performance.now();
      screen.status(`Done: ${done}  Speed: ${speed}  Left: ${left}`);
    },
  };
}
