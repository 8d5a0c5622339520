// Not a zustand store: a dialog's props may hold what the user has typed as a password.
import { useSyncExternalStore, type ComponentType, type ReactNode } from 'react';
import { call } from './bridge';

export interface DialogProps<Result = void> {
  /** With no result, the dialog was cancelled. */
  close(result?: Result): void;
}

type ResultOf<Props> = Props extends DialogProps<infer Result> ? Result : never;

let stack: { key: number; element: ReactNode; cancel?(): void }[] = [];
let lastKey = 0;
const listeners = new Set<() => void>();

function setStack(next: typeof stack): void {
  stack = next;
  listeners.forEach((listener) => listener());
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Whether this window shows any dialog. */
export const isDialogOpen = (): boolean => stack.length > 0;

/** As `isDialogOpen`, and renders the component again when the answer changes. */
export const useDialogOpen = (): boolean => useSyncExternalStore(subscribe, isDialogOpen);

/** Returns the function that cancels every prompt opened from now on. */
export function markDialogs(): () => void {
  const mark = lastKey;
  return () =>
    stack
      .filter(({ key }) => key > mark)
      .toReversed()
      .forEach(({ cancel }) => cancel?.());
}

/** Shows a dialog above all others, and returns the function that removes it. */
export function pushDialog(element: ReactNode, cancel?: () => void): () => void {
  lastKey++;
  const key = lastKey;
  const opener = document.activeElement;
  setStack([...stack, { key, element, cancel }]);
  return () => {
    setStack(stack.filter((entry) => entry.key !== key));
    setTimeout(() => {
      if (document.activeElement === document.body && opener instanceof HTMLElement) opener.focus();
    });
  };
}

/**
 * Loads a dialog's module, shows its default export, and resolves with what it passes to `close`. With `tells` the
 * dialog only informs, and so stays open when prompts are cancelled. It closes by itself when `until` resolves.
 */
export async function openDialog<Props extends DialogProps<never>>(
  load: () => Promise<{ default: ComponentType<Props> }>,
  props: NoInfer<Omit<Props, 'close'>>,
  { tells = false, until }: { tells?: boolean; until?: Promise<unknown> } = {},
): Promise<ResultOf<Props> | undefined> {
  // A hidden window shows itself when it has something to ask.
  void call('raise');
  const { default: Content } = await load();
  return new Promise((resolve) => {
    const close = (result?: ResultOf<Props>): void => {
      remove();
      resolve(result);
    };
    const remove = pushDialog(<Content {...({ ...props, close } as unknown as Props)} />, tells ? undefined : close);
    void until?.then(() => close());
  });
}

/**
 * Draws the open dialogs above `children`. Only the topmost layer can be reached, by mouse, keyboard or screen reader.
 */
export function DialogHost({ children }: { children: ReactNode }): ReactNode {
  const layers = [{ key: 0, element: children }, ...useSyncExternalStore(subscribe, () => stack)];
  return layers.map(({ key, element }, index) => {
    const covered = index < layers.length - 1 || undefined;
    return (
      <div key={key} inert={covered} aria-hidden={covered} style={{ position: 'absolute', inset: 0, zIndex: index }}>
        {element}
      </div>
    );
  });
}
