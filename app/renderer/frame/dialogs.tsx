// Not a zustand store: a dialog's props may hold what the user has typed as a password.
import { useSyncExternalStore, type ComponentType, type ReactNode } from 'react';
import { call } from './bridge';

export interface DialogProps<Result = void> {
  /** With no result, the dialog was cancelled. */
  close(result?: Result): void;
}

type ResultOf<Props> = Props extends DialogProps<infer Result> ? Result : never;

let stack: { key: number; element: ReactNode }[] = [];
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

export const isDialogOpen = (): boolean => stack.length > 0;

/** Shows a dialog above all others, and returns the function that removes it. */
export function pushDialog(element: ReactNode): () => void {
  const key = ++lastKey;
  const opener = document.activeElement;
  setStack([...stack, { key, element }]);
  return () => {
    setStack(stack.filter((entry) => entry.key !== key));
    setTimeout(() => {
      if (document.activeElement === document.body && opener instanceof HTMLElement) opener.focus();
    });
  };
}

/** Loads a dialog's module, shows its default export, and resolves with what it passes to `close`. */
export async function openDialog<Props extends DialogProps<never>>(
  load: () => Promise<{ default: ComponentType<Props> }>,
  props: NoInfer<Omit<Props, 'close'>>,
): Promise<ResultOf<Props> | undefined> {
  const { default: Content } = await load();
  // A hidden window shows itself when it has something to ask.
  void call('raise');
  return new Promise((resolve) => {
    const close = (result?: ResultOf<Props>): void => {
      remove();
      resolve(result);
    };
    const remove = pushDialog(<Content {...({ ...props, close } as unknown as Props)} />);
  });
}

/** Only the topmost layer can be reached, by mouse, keyboard or screen reader. */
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
