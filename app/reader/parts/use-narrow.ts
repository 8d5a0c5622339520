import { useSyncExternalStore } from 'react';

const narrow = matchMedia('(max-width: 720px)');

function subscribe(onChange: () => void): () => void {
  narrow.addEventListener('change', onChange);
  return () => narrow.removeEventListener('change', onChange);
}

/** Whether the page is too narrow for two columns. */
export const useNarrow = (): boolean => useSyncExternalStore(subscribe, () => narrow.matches);
