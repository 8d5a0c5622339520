import { slotLabel, toFailure, type Failure, type Notice } from '../../../core/pure';
import { describeError, describeNotice } from '../../text';
import { withFamiliarFilesystem } from '../../text/filesystems';
import { openDialog } from '../frame/dialogs';
import { useShared } from '../frame/shared-state';
import { t, text } from '../frame/text';
import type { Message } from './MessageBox';

type Words = Omit<Message, 'choices' | 'defaultChoice'>;

/** Shows a message box, and resolves with the id of the button pressed, or undefined after Escape or `until`. */
export async function choose<const Id extends string>(
  message: Message<Id>,
  until?: Promise<unknown>,
): Promise<Id | undefined> {
  const tells = message.choices.length === 1;
  return (await openDialog(() => import('./MessageBox'), message, { tells, until })) as Id | undefined;
}

/** Shows a message with an OK button, and resolves when it is closed. It closes by itself when `until` resolves. */
export async function tell(words: Words, until?: Promise<unknown>): Promise<void> {
  await choose({ ...words, choices: [{ id: 'ok', label: t('common:ok') }] }, until);
}

/** Asks a question with Yes and No. Escape counts as No. */
export async function confirm({
  yes,
  no,
  defaultNo,
  ...words
}: Words & { yes?: string; no?: string; defaultNo?: boolean }): Promise<boolean> {
  const choices = [
    { id: 'yes', label: yes ?? t('common:yes') },
    { id: 'no', label: no ?? t('common:no') },
  ];
  return (await choose({ kind: 'question', ...words, choices, defaultChoice: defaultNo ? 'no' : 'yes' })) === 'yes';
}

/** Words a failure for a message box: the problem as its message, and the advice as its detail. */
export function failureMessage({ code, details }: Failure): Words {
  const description = withFamiliarFilesystem(String(details.description ?? ''));
  const { problem, advice } = describeError(text, { code, details: { ...details, description } });
  return { kind: 'error', message: problem, detail: advice };
}

/** Shows a failure in a message box, unless it is only that the user cancelled. */
export async function showFailure(failure: Failure): Promise<void> {
  if (failure.code !== 'cancelled') await tell(failureMessage(failure));
}

function untilDismounted(drive: unknown): Promise<void> {
  return new Promise((resolve) => {
    function check(): void {
      if (useShared.getState().slots.some(({ slot }) => slotLabel(slot) === drive)) return;
      unsubscribe();
      resolve();
    }
    const unsubscribe = useShared.subscribe(check);
    check();
  });
}

/** Shows each notice in a message box, one after another. One that says a dismount is slow goes when that ends. */
export async function showNotices(notices: Notice[]): Promise<void> {
  for (const notice of notices) {
    const kind = ['hidden-protected', 'hidden-keeps-time'].includes(notice.code) ? 'info' : 'warning';
    const until = notice.code === 'host-slow' ? untilDismounted(notice.details?.drive) : undefined;
    await tell({ kind, message: describeNotice(text, notice) }, until);
  }
}

/** Runs what the user asked for. If it fails, shows why and resolves with undefined. */
export async function attempt<Result>(run: () => Promise<Result> | Result): Promise<Result | undefined> {
  try {
    return await run();
  } catch (error) {
    await showFailure(toFailure(error));
    return undefined;
  }
}
