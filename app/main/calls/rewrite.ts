// The calls that rewrite a volume where it lies: resizing, encrypting, decrypting and re-encrypting.
import { z } from 'zod';
import {
  CIPHER_NAMES,
  compactVolume,
  decryptInPlace,
  encryptInPlace,
  examinePlainHost,
  expandVolume,
  measureLeastSize,
  reencryptVolume,
  resumeVolume,
  shrinkVolume,
  WIPE_PASSES_IN_PLACE,
  type Operation,
} from '../../../core';
import { bytesSchema, credentialsSchema, diskSchema, fillSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import type { CallContext } from '../bridge/call';
import { saveQuietly, store } from '../state/settings';
import { operate } from '../volumes/operations';
import { defineFileCall } from './file-call';

const REPORT_MILLISECONDS = 100;

type Work<Result> = (operation: Operation) => Promise<Result>;

/** A rewrite can take thousands of steps a second, and a window need not draw each. */
function rewriting<Result>(context: CallContext, work: Work<Result>): Promise<Result> {
  let reportedAt = -Infinity;
  return operate(context.operation, (operation) =>
    work({
      ...operation,
      onProgress(progress) {
        if ('done' in progress && progress.phase !== 'headers') {
          if (performance.now() - reportedAt < REPORT_MILLISECONDS) return;
          reportedAt = performance.now();
        }
        operation.onProgress?.(progress);
      },
    }),
  );
}

function rememberUnfinished(deferredConversion: string): void {
  saveQuietly(() => store.updatePreferences({ deferredConversion }));
}

/** From its first step until its end the path is on record, so that the next start offers to resume it. */
async function pausable<Result>(path: string, context: CallContext, work: Work<Result>): Promise<Result> {
  let hasBegun = false;
  const result = await rewriting(context, (operation) =>
    work({
      ...operation,
      onProgress(progress) {
        if (progress.phase === 'converting' && !hasBegun) {
          hasBegun = true;
          rememberUnfinished(path);
        }
        operation.onProgress?.(progress);
      },
    }),
  );
  rememberUnfinished('');
  return result;
}

/** The user's word that there is no hidden volume. */
const force = z.boolean();
const hiddenVolume = { hidden: credentialsSchema.optional(), force: force.optional() };

export const rewriteCalls = {
  examinePlainHost: defineFileCall(pathSchema, (path, context) =>
    operate(context.operation, (operation) => examinePlainHost(path, operation)),
  ),
  encryptInPlace: defineFileCall(
    volumeSchema.extend({
      cipher: z.enum(CIPHER_NAMES),
      wipePasses: z.literal(WIPE_PASSES_IN_PLACE),
      expectedDisk: diskSchema,
      entropy: bytesSchema,
    }),
    (request, context) => pausable(request.path, context, (operation) => encryptInPlace(request, operation)),
  ),
  decryptInPlace: defineFileCall(volumeSchema, (request, context) =>
    pausable(request.path, context, (operation) => decryptInPlace(request, operation)),
  ),
  reencryptVolume: defineFileCall(
    volumeSchema.extend({
      ...hiddenVolume,
      cipher: z.enum(CIPHER_NAMES).optional(),
      next: credentialsSchema.optional(),
      entropy: bytesSchema,
    }),
    (request, context) => pausable(request.path, context, (operation) => reencryptVolume(request, operation)),
  ),
  resumeVolume: defineFileCall(
    volumeSchema.extend({
      ...hiddenVolume,
      direction: z.enum(['encrypt', 'decrypt']).optional(),
      skipBadSectors: z.boolean().optional(),
    }),
    (request, context) => pausable(request.path, context, (operation) => resumeVolume(request, operation)),
  ),
  expandVolume: defineFileCall(
    volumeSchema.extend({
      size: z.int().min(0).optional(),
      fill: fillSchema,
      keepFilesystem: z.boolean(),
      force,
      entropy: bytesSchema,
    }),
    (request, context) => rewriting(context, (operation) => expandVolume(request, operation)),
  ),
  measureLeastSize: defineFileCall(volumeSchema, (request, context) =>
    operate(context.operation, (operation) => measureLeastSize(request, operation)),
  ),
  shrinkVolume: defineFileCall(
    volumeSchema.extend({ size: z.union([z.int().min(0), z.literal('min')]), force, entropy: bytesSchema }),
    (request, context) => rewriting(context, (operation) => shrinkVolume(request, operation)),
  ),
  compactVolume: defineFileCall(volumeSchema.extend({ force }), (request, context) =>
    rewriting(context, (operation) => compactVolume(request, operation)),
  ),
};
