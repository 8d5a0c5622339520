import { useEffect, useEffectEvent, type RefObject } from 'react';
import { isDialogOpen, useDialogOpen } from '../../frame/dialogs';

const FIRST_CONTROL =
  'fieldset :is([type=radio]:checked, input:not([type=radio], [type=checkbox]), select, button[data-first])';

/**
 * Handles a wizard's keys. Enter means Next except on another button, Escape calls `close` and F1 `showHelp`. Access
 * keys are handled here too, since Chromium's own would repeat while held.
 */
export function useWizardKeys(
  form: RefObject<HTMLFormElement | null>,
  showHelp: () => unknown,
  close: () => unknown,
): void {
  const onKeyDown = useEffectEvent((event: KeyboardEvent) => {
    const { key, code, altKey, target } = event;
    if (key === 'F1') showHelp();
    if (isDialogOpen() || event.isComposing || document.querySelector('[role=menu]')) return;
    // The Escape that is held down to close a dialog must not close the window as well.
    if (key === 'Escape' && !event.repeat) close();
    if (key === 'Enter' && !(target instanceof HTMLButtonElement)) {
      event.preventDefault();
      // A key that is held down must not run through the pages and start writing.
      if (!event.repeat) form.current!.requestSubmit();
    } else if (key === 'Enter' && event.repeat) {
      event.preventDefault();
    }
    if (!altKey || event.ctrlKey) return;
    // A key is matched by its letter, but on an Arabic layout by the Latin letter at the same position.
    const letter = /^\p{Script=Arabic}+$/u.test(key) ? code.replace('Key', '') : key.toUpperCase();
    const button = [...form.current!.querySelectorAll('button')].find(({ accessKey }) => accessKey === letter);
    if (!button) return;
    event.preventDefault();
    if (!event.repeat) button.click();
  });
  useEffect(() => {
    const listening = new AbortController();
    addEventListener('keydown', (event) => onKeyDown(event), { capture: true, signal: listening.signal });
    return () => listening.abort();
  }, []);
}

function focusFirst(form: HTMLFormElement): void {
  const [first] = [FIRST_CONTROL, '[type=submit]', '[data-close]'].flatMap(
    (selector) => form.querySelector<HTMLElement>(selector) ?? [],
  );
  first.focus();
}

/** Focuses each new page's first control, and again after work, which disables the controls and so drops the focus. */
export function useWizardFocus(form: RefObject<HTMLFormElement | null>, page: string, working: boolean): void {
  const covered = useDialogOpen();
  useEffect(() => focusFirst(form.current!), [form, page]);
  useEffect(() => {
    if (working || covered) return;
    // The timer lets a dialog that has just closed restore the focus first.
    const timer = setTimeout(() => {
      if (document.activeElement === document.body) focusFirst(form.current!);
    }, 1);
    return () => clearTimeout(timer);
  }, [form, working, covered]);
}

/** Selects the page's password after it has been refused, so that typing replaces it. */
export function selectPassword(form: HTMLFormElement): void {
  // The timer lets the message box that has just closed restore the focus first.
  setTimeout(() => form.querySelector<HTMLInputElement>('fieldset input')?.select(), 2);
}

/** Focuses the page's first empty box, such as the one for the second password. */
export function focusEmptyBox(form: HTMLFormElement): void {
  const boxes = form.querySelectorAll<HTMLInputElement>('fieldset input:is([type=text], [type=password])');
  [...boxes].find(({ value }) => value === '')?.focus();
}
