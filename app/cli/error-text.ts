import { toFailure } from '../../core';
import { describeError, type Text } from '../text';
import type { Dialect } from './dialects/dialect';
import { redact, redactQuoted } from './redaction';
import { UsageError } from './usage-error';

const afterPhrase = (phrase: string | undefined, problem: string): string =>
  phrase && phrase !== problem ? `${phrase}\n${problem}` : problem;

/** Words an error for the terminal, as a problem and perhaps advice, with possible passwords redacted. */
export function explain(text: Text, dialect: Dialect, error: unknown): { problem: string; advice?: string } {
  if (error instanceof UsageError) {
    const problem = text.t(`cli:usage.${error.key}`, { replace: redact(error.values) });
    return { problem: afterPhrase(dialect.usagePhrases[error.key], problem) };
  }
  const { code, details } = toFailure(error);
  const shown = redact(details);
  for (const name of ['reason', 'output'].filter((each) => each in shown)) {
    shown[name] = redactQuoted(String(shown[name]));
  }
  const { problem, advice } = describeError(text, { code, details: shown });
  const phrase = dialect.phrases[code]?.replace('{{path}}', () => String(shown.path ?? '')).trimEnd();
  return { problem: afterPhrase(phrase, problem), advice };
}
