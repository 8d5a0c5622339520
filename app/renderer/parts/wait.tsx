import { createStore } from 'zustand';
import type { Notice, Progress } from '../../../core/pure';
import type { Watch } from '../frame/bridge';
import { pushDialog } from '../frame/dialogs';
import { useShared } from '../frame/shared-state';
import { showNotices } from './messages';

interface Manner {
  cancellable?: boolean;
  /** A preference hides it. */
  optional?: boolean;
  /** The volume that the work is done to. */
  subject?: string;
}

/** Runs long calls behind a wait dialog with progress and Cancel, then shows their notices. */
export async function withWait<Result>(
  title: string,
  run: (watch: Required<Watch>) => Promise<Result>,
  { cancellable = true, optional = false, subject }: Manner = {},
): Promise<Result> {
  const { WaitDialog } = await import('./WaitDialog');
  const controller = new AbortController();
  const progress = createStore<Progress | undefined>(() => undefined);
  const notices: Notice[] = [];
  const hidden = optional && useShared.getState().preferences.hideWaitDialog;
  const remove = hidden
    ? undefined
    : pushDialog(
        <WaitDialog
          title={title}
          subject={subject}
          progress={progress}
          onCancel={cancellable ? () => controller.abort() : undefined}
        />,
      );
  const result = await run({
    signal: controller.signal,
    onProgress: (next) => progress.setState(next, true),
    onNotice: (notice) => notices.push(notice),
  }).finally(remove);
  await showNotices(notices);
  return result;
}
