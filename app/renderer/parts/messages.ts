import { toFailure, type Failure, type Notice } from '../../../core/pure';
import { describeError, describeNotice } from '../../text';
import { withFamiliarFilesystem } from '../../text/filesystems';
import { openDialog } from '../frame/dialogs';
import { t, text } from '../frame/text';
import type { Message } from './MessageBox';

type Words = Omit<Message, 'choices' | 'defaultChoice'>;

/** Resolves with the id of the button pressed, or undefined after Escape. */
export async function choose<const Id extends string>(message: Message<Id>): Promise<Id | undefined> {
  return (await openDialog(() => import('./MessageBox'), message, { tells: message.choices.length === 1 })) as
    Id | undefined;
}

export async function tell(words: Words): Promise<void> {
  await choose({ ...words, choices: [{ id: 'ok', label: t('common:ok') }] });
}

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

export function failureWords({ code, details }: Failure): Words {
  const description = withFamiliarFilesystem(String(details.description ?? ''));
  const { problem, advice } = describeError(text, { code, details: { ...details, description } });
  return { kind: 'error', message: problem, detail: advice };
}

/** Says nothing about an operation that the user cancelled. */
export async function showFailure(failure: Failure): Promise<void> {
  if (failure.code !== 'cancelled') await tell(failureWords(failure));
}

export async function showNotices(notices: Notice[]): Promise<void> {
  for (const notice of notices) {
    await tell({
      kind: ['hidden-protected', 'hidden-keeps-time'].includes(notice.code) ? 'info' : 'warning',
      message: describeNotice(text, notice),
    });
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
