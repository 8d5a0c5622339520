// The library's errors: those of node:fs for files, and Coffer's own codes with their English words for the rest.
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { z } from 'zod';
import { CofferError, errnoOf } from '../../core';
import { createText, describeError } from '../text';

async function worded(error: unknown, path: string): Promise<unknown> {
  if (error instanceof CofferError) {
    const { problem, advice } = describeError(await createText('en', ['errors', 'units']), error);
    return Object.assign(new Error(`${problem} ${advice}`, { cause: error }), { code: error.code });
  }
  const code = errnoOf(error);
  if (!code) return error;
  const errno = -constants.errno[code as keyof typeof constants.errno];
  const meaning = getSystemErrorMap().get(errno)?.[1] ?? 'failed';
  return Object.assign(new Error(`${code}: ${meaning}, '${path}'`, { cause: error }), { code, errno, path });
}

/** Runs `work`, and gives its error a message that names the cause. */
export async function wording<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw await worded(error, path);
  }
}

/** Checks a caller's argument. An unknown option is a TypeError, since ignoring one such as `flag` could lose data. */
export function checked<Value>(schema: z.ZodType<Value>, argument: unknown): Value {
  const { data, error } = schema.safeParse(argument);
  if (error) throw new TypeError(z.prettifyError(error));
  return data;
}
