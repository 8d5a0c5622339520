import { z } from 'zod';
import { WIPE_PASSES } from '../../../core';
import { bytesSchema, credentialsSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import { inThread } from '../threads/pool';
import { operate } from '../volumes/operations';
import { defineFileCall } from './file-call';

const rewriteSchema = z.strictObject({ path: pathSchema, entropy: bytesSchema.optional() });

/** The calls that read, rewrite, back up and restore a volume's header. */
export const headerCalls = {
  /** Describes the volume that these credentials open, without mounting it. Throws 'no-header-matched' if none. */
  examineVolume: defineFileCall(
    volumeSchema.extend({ kind: z.enum(['normal', 'hidden']).optional() }),
    (request, context) => operate(context.operation, (operation) => inThread('examineVolume', request, operation)),
  ),
  /** Gives a volume a new password, PIM, keyfiles or key derivation. */
  changeCredentials: defineFileCall(
    rewriteSchema.extend({ current: credentialsSchema, next: credentialsSchema, wipePasses: z.literal(WIPE_PASSES) }),
    (request, context) => operate(context.operation, (operation) => inThread('changeCredentials', request, operation)),
  ),
  /** Saves the volume's header to `file`, and the hidden volume's too if its credentials are given. */
  backupHeaders: defineFileCall(
    rewriteSchema.extend({
      file: pathSchema,
      outer: credentialsSchema,
      hidden: credentialsSchema.optional(),
      overwrite: z.boolean(),
    }),
    (request, context) => operate(context.operation, (operation) => inThread('backupHeaders', request, operation)),
  ),
  /** Restores the header that the credentials open, from `file` or else from the backup embedded in the volume. */
  restoreHeader: defineFileCall(
    rewriteSchema.extend({ file: pathSchema.optional(), credentials: credentialsSchema, force: z.boolean() }),
    (request, context) => operate(context.operation, (operation) => inThread('restoreHeader', request, operation)),
  ),
};
