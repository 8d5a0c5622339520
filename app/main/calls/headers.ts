import { z } from 'zod';
import { backupHeaders, changeCredentials, examineVolume, restoreHeader, WIPE_PASSES } from '../../../core';
import { bytesSchema, credentialsSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import { operate } from '../volumes/operations';
import { defineFileCall } from './file-call';

const rewriteSchema = z.strictObject({ path: pathSchema, entropy: bytesSchema.optional() });

export const headerCalls = {
  examineVolume: defineFileCall(
    volumeSchema.extend({ kind: z.enum(['normal', 'hidden']).optional() }),
    (request, context) => operate(context.operation, (operation) => examineVolume(request, operation)),
  ),
  changeCredentials: defineFileCall(
    rewriteSchema.extend({ current: credentialsSchema, next: credentialsSchema, wipePasses: z.literal(WIPE_PASSES) }),
    (request, context) => operate(context.operation, (operation) => changeCredentials(request, operation)),
  ),
  backupHeaders: defineFileCall(
    rewriteSchema.extend({
      file: pathSchema,
      outer: credentialsSchema,
      hidden: credentialsSchema.optional(),
      overwrite: z.boolean(),
    }),
    (request, context) => operate(context.operation, (operation) => backupHeaders(request, operation)),
  ),
  restoreHeader: defineFileCall(
    rewriteSchema.extend({ file: pathSchema.optional(), credentials: credentialsSchema, force: z.boolean() }),
    (request, context) => operate(context.operation, (operation) => restoreHeader(request, operation)),
  ),
};
