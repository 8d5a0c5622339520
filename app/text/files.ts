// Words for what happened to a volume's files, shared by the command and the window.
import type { ErrorWords, Text } from '.';
import { HISTORY_FOLDER, KEPT_DAYS } from '../../core/pure';
import type { BackupResult, FileProblem, Finding } from '../../core/pure';

const AGE_UNITS = [
  { unit: 'day', milliseconds: 86_400_000 },
  { unit: 'hour', milliseconds: 3_600_000 },
  { unit: 'minute', milliseconds: 60_000 },
] as const;

/** Names a file and what is wrong with it, in one line. */
export function describeProblem(text: Text, { path, kind }: FileProblem): string {
  return text.t(`files:problems.${kind}`, { replace: { path: path || '/' } });
}

/** Words what a check has found, as a problem and what to do about it. */
export function describeFinding(text: Text, { code, details }: Finding): ErrorWords {
  const say = (part: keyof ErrorWords): string => text.t(`files:findings.${code}.${part}`, { replace: details });
  return { problem: say('problem'), advice: say('advice') };
}

/** Sums a backup run up, in one sentence for each thing that it did. */
export function describeBackup(text: Text, result: BackupResult): string[] {
  const { created, grown, credentialsUpdated, files, folders, datedFolder } = result;
  const values = { ...result, folder: `${HISTORY_FOLDER}/${datedFolder}`, days: KEPT_DAYS };
  const sentences = {
    created,
    upToDate: !created,
    copied: files + folders > 0,
    kept: datedFolder !== undefined,
    grown,
    credentialsUpdated,
  };
  const keys = Object.entries(sentences).flatMap(([key, applies]) => (applies ? [key] : []));
  return keys.map((key) => text.t(`files:backup.${key}`, { replace: values }));
}

/** How long ago a moment was, such as "3 days ago". */
export function formatAge(text: Text, time: number, now = Date.now()): string {
  const format = new Intl.RelativeTimeFormat(text.language, { numeric: 'auto' });
  const step = AGE_UNITS.find(({ milliseconds }) => now - time >= milliseconds);
  return step ? format.format(-Math.floor((now - time) / step.milliseconds), step.unit) : format.format(0, 'second');
}
