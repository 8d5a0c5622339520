import type { ComponentType } from 'react';
import type { Work } from '../../parts/use-work';

export interface PageProps<Draft> {
  /** Everything chosen so far. It holds passwords, so it lives in component state and never in a store. */
  draft: Draft;
  update(part: Partial<Draft>): void;
  work: Work;
}

export interface Page<Draft, Id> {
  /** A key under `titles` in the wizard's catalogue. */
  title(draft: Draft): string;
  Body: ComponentType<PageProps<Draft>>;
  /**
   * Does the page's work and names the page that follows. Undefined stays; a failure is shown. Absent on a last page.
   * Once `forgotten` has aborted, the work under way may finish, but nothing new may start with the draft's passwords.
   */
  next?(props: PageProps<Draft>, forgotten: AbortSignal): Promise<Id | undefined> | Id | undefined;
  /** A key under `steps`, which names the page's work and its volume. */
  step?(draft: Draft): string;
  /** A key under `buttons`; Next when absent. */
  nextLabel?(draft: Draft): string;
  /** What the button that stops its work says; Cancel when absent. */
  stopLabel?: string;
  isReady?(draft: Draft): boolean;
  /** The wizard comes back to this page when what was typed on it has been forgotten. */
  asksPassword?: boolean;
  /** Undoes what must not outlast the wizard. False keeps the window open. */
  beforeClose?(props: PageProps<Draft>): Promise<boolean>;
  /** What came before has been carried out, and cannot be gone back to. */
  isFresh?(draft: Draft): boolean;
  /** A key under `buttons` for the one that closes the window; Cancel when absent. */
  closeLabel?(draft: Draft): string;
  art?: 'lock' | 'hidden' | 'done';
}
