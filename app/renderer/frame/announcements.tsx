// What a screen reader says of a change that the focus does not lead to.
import type { ReactNode } from 'react';
import { create } from 'zustand';

/** How long a message stays: long enough to be read out, but not so long that it is found when it is out of date. */
const KEPT_MS = 20_000;

const useAnnouncements = create<{ key: number; words: string }[]>(() => []);
let lastKey = 0;

/** Has a screen reader say `words`, without moving the focus. */
export function announce(words: string): void {
  lastKey++;
  const key = lastKey;
  useAnnouncements.setState((earlier) => [...earlier, { key, words }], true);
  setTimeout(() => useAnnouncements.setState((all) => all.filter((each) => each.key !== key), true), KEPT_MS);
}

/** The invisible live region that holds what `announce` was given. */
export function Announcements(): ReactNode {
  return (
    <div role="log" aria-live="polite" className="unseen">
      {useAnnouncements().map(({ key, words }) => (
        <div key={key}>{words}</div>
      ))}
    </div>
  );
}
