import { z } from 'zod';
import {
  CIPHER_NAMES,
  decryptInPlace,
  encryptInPlace,
  examinePlainHost,
  expandVolume,
  resumeConversion,
  WIPE_PASSES_IN_PLACE,
  type Operation,
} from '../../../core';
import { bytesSchema, diskSchema, fillSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import type { CallContext } from '../bridge/call';
import { saveQuietly, store } from '../state/settings';
import { operate } from '../volumes/operations';
import { defineFileCall } from './file-call';

/** From its first step until its end the path is on record, so that the next start offers to resume it. */
function converting<Result>(
  path: string,
  context: CallContext,
  convert: (operation: Operation) => Promise<Result>,
): Promise<Result> {
  const remember = (deferredConversion: string): void =>
    saveQuietly(() => store.updatePreferences({ deferredConversion }));
  let reported = 0;
  return operate(context.operation, async (operation) => {
    const result = await convert({
      ...operation,
      onProgress(progress) {
        if (progress.phase !== 'converting') return operation.onProgress?.(progress);
        if (reported === 0) remember(path);
        // Decryption takes thousands of steps a second, and a window need not draw each.
        if (performance.now() - reported < 100) return;
        reported = performance.now();
        operation.onProgress?.(progress);
      },
    });
    remember('');
    return result;
  });
}

export const conversionCalls = {
  examinePlainHost: defineFileCall(pathSchema, (path, context) =>
    operate(context.operation, (operation) => examinePlainHost(path, operation)),
  ),
  encryptInPlace: defineFileCall(
    volumeSchema.extend({
      cipher: z.enum(CIPHER_NAMES),
      wipePasses: z.literal(WIPE_PASSES_IN_PLACE),
      shrink: z.boolean(),
      expectedDisk: diskSchema,
      entropy: bytesSchema,
    }),
    (request, context) => converting(request.path, context, (operation) => encryptInPlace(request, operation)),
  ),
  decryptInPlace: defineFileCall(volumeSchema, (request, context) =>
    converting(request.path, context, (operation) => decryptInPlace(request, operation)),
  ),
  resumeConversion: defineFileCall(
    volumeSchema.extend({ direction: z.enum(['encrypt', 'decrypt']).optional() }),
    (request, context) => converting(request.path, context, (operation) => resumeConversion(request, operation)),
  ),
  expandVolume: defineFileCall(
    volumeSchema.extend({
      size: z.int().min(0).optional(),
      fill: fillSchema,
      keepFilesystem: z.boolean(),
      force: z.boolean(),
      entropy: bytesSchema,
    }),
    (request, context) => operate(context.operation, (operation) => expandVolume(request, operation)),
  ),
};
