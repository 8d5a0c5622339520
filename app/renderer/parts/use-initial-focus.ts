import { useEffect, useRef, type RefObject } from 'react';

/** A dialog focuses its first control. Called from the component that renders the dialog, this picks another. */
export function useInitialFocus<Element extends HTMLElement>(): RefObject<Element | null> {
  const ref = useRef<Element>(null);
  useEffect(() => ref.current?.focus(), []);
  return ref;
}
