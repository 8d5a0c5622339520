import type { ComponentType } from 'react';
import type { Work } from '../../parts/use-work';

export interface PageProps<Draft> {
  /** Everything chosen so far. It holds passwords, so it lives in component state and never in a store. */
  draft: Draft;
  update(part: Partial<Draft>): void;
  work: Work;
}

/** Describes one page of a wizard: what it shows, what its buttons say, and what happens at Next. */
export interface Page<Draft, Id> {
  /** A key under `titles` in the wizard's catalogue. */
  title(draft: Draft): string;
  Body: ComponentType<PageProps<Draft>>;
  /**
   * Does the page's work when the user presses Next, and returns the page that follows, or undefined to stay. A failure
   * is shown to the user. A last page has none. `forgotten` aborts when passwords have to be dropped, as when the
   * session is locked. The work under way may then finish, but nothing new may start with the draft's passwords.
   */
  next?(props: PageProps<Draft>, forgotten: AbortSignal): Promise<Id | undefined> | Id | undefined;
  /** A key under `steps`, which names the page's work and its volume. */
  step?(draft: Draft): string;
  /** A key under `buttons`; Next when absent. */
  nextLabel?(draft: Draft): string;
  /** What the button that stops its work says; Cancel when absent. */
  stopLabel?: string;
  /** Whether the page is filled in, so that Next is enabled. Without it, Next always is. */
  isReady?(draft: Draft): boolean;
  /** The wizard comes back to this page when what was typed on it has been forgotten. */
  asksPassword?: boolean;
  /** Undoes what must not outlast the wizard. False keeps the window open. */
  beforeClose?(props: PageProps<Draft>): Promise<boolean>;
  /** Whether the earlier pages' work has been carried out, so that Back is disabled on this page. */
  isFresh?(draft: Draft): boolean;
  /** A key under `buttons` for the one that closes the window; Cancel when absent. */
  closeLabel?(draft: Draft): string;
  art?: 'lock' | 'hidden' | 'done';
}
