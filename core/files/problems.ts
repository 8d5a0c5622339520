// What can keep a file from being copied whole.
import { CofferError, type Details, type ErrorCode } from '../base/errors';

export type ProblemKind =
  /** Nothing of it can be read. */
  | 'unreadable'
  /** Some of a file cannot be read. The rest was saved under a name that ends in ".damaged". */
  | 'partly-saved'
  /** Some of a folder cannot be read, so files in it may be missing. */
  | 'folder-damaged'
  | 'too-deep'
  /** The destination cannot hold its name. */
  | 'name-unfit'
  /** A backup keeps its own history under this name. */
  | 'name-reserved'
  /** The history of a volume that was itself a backup once. */
  | 'own-history'
  /** Another name in its folder differs only in letter case. */
  | 'case-twin'
  | 'link-unfit'
  | 'too-large'
  | 'folder-too-full'
  /** The destination refused it. */
  | 'not-written'
  /** A pipe, a socket or a device, none of which holds data. */
  | 'special'
  /** A link that would lead out of the folder. */
  | 'link-outside'
  /** Another filesystem is mounted on it. */
  | 'other-filesystem'
  /** It was saved whole, under a shorter name. */
  | 'name-shortened';

export interface FileProblem {
  path: string;
  kind: ProblemKind;
}

/** An error about files. Its details name the first few, and `problems` has them all with their reasons. */
export class ProblemsError extends CofferError {
  constructor(
    code: ErrorCode,
    details: Details,
    readonly problems: FileProblem[],
  ) {
    super(code, details);
  }
}

const HARMLESS: ProblemKind[] = ['special', 'own-history', 'other-filesystem', 'name-shortened'];

/** Whether the problem means that data is missing from the copy. The others are only worth knowing. */
export const losesData = ({ kind }: FileProblem): boolean => !HARMLESS.includes(kind);

/** A message names at most this many files. */
const MOST_NAMED = 20;

/** Lists the first of these paths for a message. */
export function listPaths(paths: string[]): string {
  const named = paths.slice(0, MOST_NAMED).join(', ');
  return paths.length > MOST_NAMED ? `${named}, …` : named;
}
