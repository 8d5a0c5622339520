// Printing the results of the commands that work on a volume's files.
import { CofferError, losesData, showEscapedBytes, type FileProblem } from '../../core';
import { describeProblem } from '../text/files';
import type { Session } from './session';
import { print } from './terminal';

/** Prints a result as JSON, if --json asks for that. */
export function printJson(session: Session, result: unknown): void {
  if (session.has('json')) print(JSON.stringify(result, undefined, 2));
}

/** A path from a volume as one line: a line break in it would pass for another file. */
export const oneLine = (path: string): string => showEscapedBytes(path).replaceAll('\n', '\\n');

/** Warns of each file with a problem. Throws 'files-incomplete' if any of them means that data is missing. */
export function reportProblems(session: Session, problems: FileProblem[]): void {
  for (const { path, kind } of problems) session.warn(describeProblem(session.text, { path: oneLine(path), kind }));
  const missing = problems.filter(losesData).length;
  if (missing > 0) throw new CofferError('files-incomplete', { missing });
}
