// What a check of a whole volume can find.
import type { Details } from '../base/errors';
import type { FilesystemCondition } from '../volume/health/condition';

export type FindingCode =
  | 'primary-header-lost'
  | 'spare-header-lost'
  | 'cut-short'
  | 'bad-sectors'
  | 'no-filesystem'
  | 'files-unreadable'
  /** The filesystem's own checker could not be run, so it was only looked through. */
  | 'checker-unavailable'
  | FilesystemCondition;

export interface Finding {
  code: FindingCode;
  details: Details;
}

/** Whether a finding is about the volume. A missing checker is only about this computer. */
export const isFault = ({ code }: Finding): boolean => code !== 'checker-unavailable';
