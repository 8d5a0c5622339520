#!/usr/bin/env node
import { toFailure } from '../../core';
import { createText, describeError, languageFor, type Text } from '../text';
import { run } from './run';
import { usesSwitches } from './switches';
import { isWaitingForInput, tell } from './terminal';
import { UsageError } from './usage-error';

function complain(text: Text, error: unknown): void {
  if (error instanceof AggregateError) return error.errors.forEach((each) => complain(text, each));
  if (error instanceof UsageError) return tell(`Error: ${text.t(`cli:usage.${error.key}`, { replace: error.values })}`);
  const { problem, advice } = describeError(text, toFailure(error));
  tell(`Error: ${problem}\n${advice}`);
}

function systemLanguage(): string {
  const { LANGUAGE, LC_ALL, LC_MESSAGES, LANG } = process.env;
  return languageFor(LANGUAGE?.split(':')[0] || LC_ALL || LC_MESSAGES || LANG || 'en');
}

async function main(args: string[]): Promise<void> {
  // Overwrites the arguments as other programs see them, since they may hold a password.
  process.title = 'coffer';
  const interrupted = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => (isWaitingForInput() ? process.exit(1) : interrupted.abort()));
  }

  const text = await createText(systemLanguage(), ['cli', 'common', 'errors', 'units']);
  try {
    await run(args, text, interrupted.signal);
  } catch (error) {
    const silent = usesSwitches(args) && args.some((word) => /^\/s(ilent)?$/i.test(word));
    if (!silent || error instanceof UsageError) complain(text, error);
    process.exitCode = 1;
  }
}

void main(process.argv.slice(2));
