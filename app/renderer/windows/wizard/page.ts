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
  /** Does the page's work and names the page that follows. Undefined stays; a failure is shown. Absent on a last page. */
  next?(props: PageProps<Draft>): Promise<Id | undefined> | Id | undefined;
  /** A key under `buttons`; Next when absent. */
  nextLabel?(draft: Draft): string;
  /** What the button that stops its work says; Cancel when absent. */
  stopLabel?: string;
  isReady?(draft: Draft): boolean;
  /** What came before has been carried out, and cannot be gone back to. */
  isFresh?(draft: Draft): boolean;
  /** A key under `buttons` for the one that closes the window; Cancel when absent. */
  closeLabel?(draft: Draft): string;
  art?: 'lock' | 'hidden' | 'done';
}
