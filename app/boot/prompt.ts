// What the boot stage asks and tells.
import type { SystemRecord } from '../../core/boot/record';
import type { BootPrompt } from '../../core/boot/boot-environment';
import type { Text } from '../text';
import { ProgressMeter } from '../text/progress';
import { phraseIn, type BootLanguage, type Phrase } from './phrases';
import type { Screen } from './screen';

const REDRAW_MILLISECONDS = 3000;
/** How long a question waits if the system can start without its answer. A Bluetooth keyboard does not work here. */
export const PATIENCE_SECONDS = 120;

/**
 * Makes the boot stage's prompt on `screen`. The record says whether to ask for a PIM, and may replace or
 * silence the question for the password.
 */
export function bootPromptOn(
  screen: Screen,
  text: Text,
  record: SystemRecord,
  language: BootLanguage = 'en',
): BootPrompt {
  const words = (phrase: Phrase, ...values: string[]): string => phraseIn(language, phrase, ...values);
  const { asksPim, storedPim, isSilent, prompt, waiting } = record;
  let meter = new ProgressMeter();
  let drawnAt = -Infinity;
  /** What the progress is of. */
  let task = '';
  let questionsAsked = 0;
  let isUnattended = false;
  let hasFailed = false;

  /** Asks until the answer is one of `answers`, or empty. A theme may show what is typed as dots, so typos are likely. */
  async function askWord(question: Phrase, answers: string[]): Promise<string> {
    for (;;) {
      const answer = String(await screen.ask(words(question), { masked: false }))
        .trim()
        .toLowerCase();
      if (answer === '' || answers.includes(answer)) return answer;
      screen.say(words('noSuchAnswer'));
    }
  }
  async function askPim(isQuiet: boolean): Promise<number> {
    // A stored PIM may be wrong, or not that of the password, so it is asked for once a try has failed.
    if (storedPim !== undefined && !hasFailed) return storedPim;
    if (!asksPim && storedPim === undefined) return 0;
    const question = words(storedPim === undefined ? 'askPim' : 'askStoredPim');
    const typed = String(await screen.ask(isQuiet ? '' : question, { masked: true }));
    return typed === '' ? (storedPim ?? 0) : Number(typed);
  }
  const confirm = async (question: Phrase): Promise<boolean> => (await askWord(question, ['begin'])) === 'begin';

  return {
    async password(purpose) {
      const isFirst = questionsAsked === 0;
      questionsAsked++;
      const isQuiet = Boolean(isSilent) && purpose === 'unlock';
      if (isFirst && purpose === 'pretest') {
        screen.say(words('pretest'));
      } else if (isFirst && waiting === 'new-password' && !isQuiet) {
        screen.say(words('newPassword'));
      }
      const question = prompt && screen.canDraw(prompt) ? prompt : words('askPassword');
      const seconds = isFirst && purpose === 'pretest' ? PATIENCE_SECONDS : undefined;
      const password = await screen.ask(isQuiet ? '' : question, { masked: true, seconds });
      isUnattended = password === undefined;
      return password?.length ? { password, pim: await askPim(isQuiet) } : undefined;
    },
    async chooseAfterPretest(passed) {
      if (isUnattended) return 'unanswered';
      if (passed) screen.say(words('passed'));
      // The answers are words whose keys are in the same places on most keyboard layouts.
      const answer = await (passed ? askWord('askBegin', ['begin', 'undo']) : askWord('askUndo', ['undo']));
      if (answer === 'begin') return 'encrypt';
      return answer === 'undo' ? 'undo' : 'later';
    },
    confirmDecryption: () => confirm('askDecrypt'),
    confirmReencryption: () => confirm('askReencrypt'),
    async pausable(work) {
      let key = screen.watch('pP');
      return work(async () => {
        if (!key.isPressed()) return;
        key.stop();
        await screen.ask(words('paused'), { masked: false });
        key = screen.watch('pP');
        meter = new ProgressMeter();
      }).finally(() => key.stop());
    },
    show(message, subject = '') {
      meter = new ProgressMeter();
      task = words(message, subject);
      const isRefusal = message === 'wrong-password' || message === 'other-password';
      hasFailed ||= isRefusal;
      if (!isSilent || message !== 'wrong-password') screen.say(task);
    },
    onProgress(progress) {
      if (!('done' in progress)) return;
      const { done, speed, left } = meter.describe(text, progress);
      if (performance.now() - drawnAt < REDRAW_MILLISECONDS) return;
      drawnAt = performance.now();
      screen.status(task, words('progress', done, speed, left));
    },
  };
}
