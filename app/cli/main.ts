#!/usr/bin/env node
import { basename } from 'node:path';
import { forbidCoreDumps, ProblemsError } from '../../core';
import { createText, languageFor, type Text } from '../text';
import { describeProblem } from '../text/files';
import { commandArguments } from './arguments';
import { explain } from './error-text';
import { COFFER } from './dialects/coffer';
import type { Dialect } from './dialects/dialect';
import { VERACRYPT } from './dialects/veracrypt';
import { MOUNT_FAILURE, mountFromFstab } from './fstab';
import { run } from './run';
import { cancelOnSignals } from './signals';
import { usesSwitches } from './switches';
import { setMessageStream, printDiagnostic } from './terminal';
import { UsageError } from './usage-error';

function printError(text: Text, dialect: Dialect, error: unknown): void {
  if (error instanceof AggregateError) {
    for (const each of error.errors) printError(text, dialect, each);
    return;
  }
  if (error instanceof ProblemsError) for (const each of error.problems) printDiagnostic(describeProblem(text, each));
  const { problem, advice } = explain(text, dialect, error);
  printDiagnostic(`Error: ${problem}${advice ? `\n${advice}` : ''}`);
}

function systemLanguage(): string {
  const { LANGUAGE, LC_ALL, LC_MESSAGES, LANG } = process.env;
  return languageFor(LANGUAGE?.split(':')[0] || LC_ALL || LC_MESSAGES || LANG || 'en');
}

/**
 * Returns the name that the command was run by, such as veracrypt. A package's launcher passes it in the environment.
 */
function invokedAs(): string {
  const name = process.env.COFFER_INVOKED_AS ?? process.argv[1];
  delete process.env.COFFER_INVOKED_AS;
  return basename(name);
}

async function main(args: string[]): Promise<void> {
  const name = invokedAs();
  const dialect = name === 'veracrypt' ? VERACRYPT : COFFER;
  const forFstab = name === 'mount.coffer';
  // Overwrites the arguments as other programs see them, since they may hold a password.
  process.title = 'coffer';
  const signal = cancelOnSignals();
  setMessageStream(dialect.stream);

  const text = await createText(systemLanguage(), ['cli', 'common', 'errors', 'files', 'system', 'units']);
  text.addResourceBundle(text.language, 'cli', dialect.words, true, true);
  try {
    forbidCoreDumps();
    if (forFstab) await mountFromFstab(args, text, signal);
    else await run(args, text, signal, dialect);
  } catch (error) {
    const silent = usesSwitches(args) && args.some((word) => /^\/s(ilent)?$/i.test(word));
    if (!silent || error instanceof UsageError) printError(text, dialect, error);
    process.exitCode = forFstab ? MOUNT_FAILURE : 1;
  }
}

void main(commandArguments());
