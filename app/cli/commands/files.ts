import { checkVolume, CofferError, extractFiles, isFault, listFiles, type ListedFile } from '../../../core';
import { describeFinding } from '../../text/files';
import { confirming } from '../confirming';
import { withCredentials } from '../credentials';
import { oneLine, printJson, reportProblems } from '../results';
import type { Session } from '../session';
import { print } from '../terminal';
import { readNumber } from '../values';

const SIZE_COLUMN = 14;

function listLine({ path, kind, size, modified, target }: ListedFile, verbose: boolean): string {
  const name = oneLine(kind === 'folder' ? `${path}/` : path);
  if (!verbose) return name;
  const time = new Date(modified).toLocaleString('sv-SE');
  return `${String(size).padStart(SIZE_COLUMN)}  ${time}  ${name}${target === undefined ? '' : ` -> ${oneLine(target)}`}`;
}

/** Runs --list-files. Throws 'files-incomplete' after the list if a folder is damaged, and what `listFiles` throws. */
export async function showFiles(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const request = {
    path,
    paths: session.invocation.operands.slice(1),
    partition: session.read('partition', readNumber),
  };
  const { files, problems } = await withCredentials(session, path, (credentials) =>
    listFiles({ ...request, credentials }, session.operation),
  );
  if (session.has('json')) {
    printJson(session, { files: files.map((file) => ({ ...file, modified: new Date(file.modified) })), problems });
  } else if (files.length > 0) {
    print(files.map((file) => listLine(file, session.has('verbose'))).join('\n'));
  }
  reportProblems(session, problems);
}

/** Runs --extract. Throws 'files-incomplete' once it has saved all that it can, and what `extractFiles` throws. */
export async function extract(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const folder = await session.operand('extractFolder', 1);
  const paths = session.invocation.operands.slice(2);
  const request = {
    path,
    folder,
    paths,
    outsideLinks: session.has('outside-links'),
    partition: session.read('partition', readNumber),
  };
  const result = await withCredentials(session, path, (credentials) =>
    confirming(session, ['extract-conflict'], (overwrite) =>
      extractFiles({ ...request, credentials, overwrite }, session.operation),
    ),
  );
  printJson(session, result);
  reportProblems(session, result.problems);
  if (session.reportsSuccess) session.say('files:extracted', { bytes: result.bytes, folder });
}

/** Runs --check-volume. Throws 'check-failed' after its report if anything is wrong, and what `checkVolume` throws. */
export async function checkWholeVolume(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const result = await withCredentials(session, path, (credentials) =>
    checkVolume({ path, credentials, partition: session.read('partition', readNumber) }, session.operation),
  );
  const findings = result.findings.map((finding) => ({ ...finding, ...describeFinding(session.text, finding) }));
  const sound = !findings.some(isFault);
  printJson(session, { ...result, sound, findings });
  if (!session.has('json')) {
    for (const { problem, advice } of findings) print(`${problem}\n  ${advice}`);
    if (sound) {
      print(session.t(findings.length > 0 ? 'files:check.partly' : 'files:check.sound', { size: result.bytes }));
    }
  }
  if (!sound) throw new CofferError('check-failed', { path: result.path });
}
