// Checking the JSON that root and the boot stage read.
// The schemas use zod/mini and are built when they are needed, which keeps the initramfs small and the command quick.
import * as z from 'zod/mini';
import { CofferError } from '../base/errors';

/**
 * Returns `value` itself, with any fields that `schema` does not know, so that storing it again loses nothing.
 * Throws an Error that names `what` and the first field that does not fit, but never that field's value.
 */
export function validate<Value>(schema: z.ZodMiniType<Value>, value: unknown, what: string): Value {
  const { error } = schema.safeParse(value);
  if (error) throw new Error(`${what} is not valid at /${error.issues[0].path.join('/')}.`);
  return value as Value;
}

/** As `validate`, for a stored format with a `version` field. Throws 'newer-format' unless that is 1. */
export function validateVersion1<Value>(schema: z.ZodMiniType<Value>, value: unknown, what: string): Value {
  const { version } = validate(z.object({ version: z.number() }), value, what);
  if (version !== 1) throw new CofferError('newer-format');
  return validate(schema, value, what);
}

/** The schema of a secret that `unpackRequest` has put back in its place. */
export const bytesSchema = (): z.ZodMiniType<Uint8Array> => z.instanceof(Uint8Array);
