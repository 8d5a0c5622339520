// Between the window and coffer-system. A request is a line of JSON and then its secrets, which never become strings.
import type { Failure } from '../base/errors';
import type { Progress } from '../base/operation';
import { secretBytes } from '../base/secret';

/** One to a line. */
export type Report = { progress: Progress } | { failure: Failure } | { value?: unknown };

export const MAX_REQUEST_BYTES = 2 << 20;

/** The caller wipes the result. */
export function packRequest(request: unknown): Buffer {
  const secrets: Uint8Array[] = [];
  let length = 0;
  const withoutSecrets = (value: unknown): unknown => {
    if (value instanceof Uint8Array) return (secrets.push(value), { secret: [length, (length += value.length)] });
    if (Array.isArray(value)) return value.map(withoutSecrets);
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, withoutSecrets(inner)]));
  };
  const line = Buffer.from(`${JSON.stringify(withoutSecrets(request))}\n`);
  const packed = secretBytes(line.length + length);
  [line, ...secrets].reduce((at, part) => (packed.set(part, at), at + part.length), 0);
  return packed;
}

/** Its secrets are views of `packed`. */
export function unpackRequest(packed: Buffer): unknown {
  const secrets = packed.subarray(packed.indexOf('\n') + 1);
  return JSON.parse(
    packed.toString('utf8', 0, packed.length - secrets.length),
    (_name, value: { secret?: number[] } | null) => (value?.secret ? secrets.subarray(...value.secret) : value),
  );
}
