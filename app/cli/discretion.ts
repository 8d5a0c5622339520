// An answer that reaches the wrong question, or a word cut off a password by a space, must not come back in a message.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

const WITHHELD = '***';
const doubtful = new Set<unknown>();

export function doubt(text: string): void {
  if (text && !text.includes('://')) doubtful.add(text).add(resolve(text));
}

/** The name of a file that exists is no password. */
export const discreet = <Values extends object>(values: Values): Values =>
  Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, doubtful.has(value) && !existsSync(value) ? WITHHELD : value]),
  ) as Values;
