import { createStore } from 'zustand';
import type { Notice, Progress } from '../../../core/pure';
import type { Watch } from '../frame/bridge';
import { pushDialog } from '../frame/dialogs';
import { useShared } from '../frame/shared-state';
import { showNotices } from './messages';

const SLOW_MS = 1000;

interface WaitOptions {
  cancellable?: boolean;
  /** What the button that cancels says, if not Cancel. */
  cancelLabel?: string;
  /** The dialog is not shown if the preference `hideWaitDialog` is on. */
  optional?: boolean;
  /** The dialog appears only if the work takes more than a second. */
  ifSlow?: boolean;
  /** The volume that the work is done to. */
  subject?: string;
}

/**
 * Runs long calls behind a wait dialog with progress and Cancel, then shows their notices. Throws what `run` throws.
 */
export async function withWait<Result>(
  title: string,
  run: (watch: Required<Watch>) => Promise<Result>,
  { cancellable = true, optional = false, ifSlow = false, subject, cancelLabel }: WaitOptions = {},
): Promise<Result> {
  const { WaitDialog } = await import('./WaitDialog');
  const controller = new AbortController();
  const progress = createStore<Progress | undefined>(() => undefined);
  const notices: Notice[] = [];
  const hidden = optional && useShared.getState().preferences.hideWaitDialog;
  const onCancel = cancellable ? () => controller.abort() : undefined;
  let remove: (() => void) | undefined;
  function show(): void {
    if (!hidden) {
      remove = pushDialog(
        <WaitDialog
          title={title}
          subject={subject}
          progress={progress}
          cancelLabel={cancelLabel}
          onCancel={onCancel}
        />,
      );
    }
  }
  const timer = ifSlow ? setTimeout(show, SLOW_MS) : undefined;
  if (!ifSlow) show();
  function hide(): void {
    clearTimeout(timer);
    remove?.();
    remove = undefined;
  }
  function onNotice(notice: Notice): void {
    if (notice.code !== 'host-slow') {
      notices.push(notice);
      return;
    }
    // Writing to a slow disk may take minutes and cannot be cancelled, so the dialog closes and the work goes on.
    hide();
    void showNotices([notice]);
  }
  const result = await run({
    signal: controller.signal,
    onProgress: (next) => progress.setState(next, true),
    onNotice,
  }).finally(hide);
  await showNotices(notices);
  return result;
}
