// Between the window and coffer-system. A request is a line of JSON and then its secrets, which never become strings.
import * as z from 'zod/mini';
import type { Failure } from '../base/errors';
import type { Progress } from '../base/operation';
import { secretBytes } from '../base/secret';
import { validate } from './validation';

/** What coffer-system prints, one to a line: any number of progress reports, and then a failure or the job's value. */
export type Report = { progress: Progress } | { failure: Failure } | { value?: unknown };

export const MAX_REQUEST_BYTES = 2 << 20;

/**
 * Serializes `request` as a line of JSON followed by the bytes of each Uint8Array in it. The caller wipes the result.
 */
export function packRequest(request: unknown): Buffer {
  const secrets: Uint8Array[] = [];
  let length = 0;
  const withoutSecrets = (value: unknown): unknown => {
    if (value instanceof Uint8Array) {
      const start = length;
      secrets.push(value);
      length += value.length;
      return { secret: [start, length] };
    }
    if (Array.isArray(value)) return value.map(withoutSecrets);
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, withoutSecrets(inner)]));
  };
  const line = Buffer.from(`${JSON.stringify(withoutSecrets(request))}\n`);
  const packed = secretBytes(line.length + length);
  let at = 0;
  for (const part of [line, ...secrets]) {
    packed.set(part, at);
    at += part.length;
  }
  return packed;
}

/**
 * Reverses `packRequest`. The secrets in the result are views of `packed`, so wiping that wipes them. The caller
 * validates the result. Throws an Error if `packed` is malformed.
 */
export function unpackRequest(packed: Buffer): unknown {
  const secrets = packed.subarray(packed.indexOf('\n') + 1);
  const offset = z.int().check(z.minimum(0), z.maximum(secrets.length));
  const placeholder = z.object({ secret: z.tuple([offset, offset]) });
  const withSecrets = (_name: string, value: unknown): unknown => {
    if (typeof value !== 'object' || value === null || !('secret' in value)) return value;
    const [start, end] = validate(placeholder, value, "A secret's place").secret;
    return secrets.subarray(start, end);
  };
  return JSON.parse(packed.toString('utf8', 0, packed.length - secrets.length), withSecrets);
}

/** Reads one line of coffer-system's output. Throws an Error if it is no report. */
export function parseReport(line: string): Report {
  // Root wrote it, and phases and codes are only looked up in the catalogue. So any name is taken for one.
  const schema = z.union([
    z.strictObject({ progress: z.object({ phase: z.string() }) }),
    z.strictObject({ failure: z.object({ code: z.string(), details: z.object({}) }) }),
    z.strictObject({ value: z.optional(z.unknown()) }),
  ]);
  return validate(schema, JSON.parse(line), 'A report') as Report;
}
