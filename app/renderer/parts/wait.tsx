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
  /** A preference hides it. */
  optional?: boolean;
  /** It is usually over at once, and shows only when it is not. */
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
    // It may take minutes and cannot be cancelled, so the window is given back meanwhile.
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
