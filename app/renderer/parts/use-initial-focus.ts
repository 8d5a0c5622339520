import { useEffect, useRef, type RefObject } from 'react';

/**
 * Returns a ref for the control that a dialog is to focus instead of its first one. Call it from the component that
 * renders the dialog.
 */
export function useInitialFocus<Element extends HTMLElement>(): RefObject<Element | null> {
  const ref = useRef<Element>(null);
  useEffect(() => ref.current?.focus(), []);
  return ref;
}
