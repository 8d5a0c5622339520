// The calls that rewrite a volume where it lies: resizing, encrypting, decrypting and re-encrypting.
import { z } from 'zod';
import { CIPHER_NAMES, WIPE_PASSES_IN_PLACE, type Operation } from '../../../core';
import { bytesSchema, credentialsSchema, diskSchema, fillSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import type { CallContext } from '../bridge/call';
import { saveQuietly, store } from '../state/settings';
import { inThread } from '../threads/pool';
import { operate } from '../volumes/operations';
import { defineFileCall } from './file-call';

const REPORT_MILLISECONDS = 100;

type Work<Result> = (operation: Operation) => Promise<Result>;

/**
 * Runs `work`, and passes its progress to the window at most ten times a second. A rewrite can take thousands of steps
 * a second, which is more than a window needs to draw.
 */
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

/**
 * Runs work that can be paused. From its first converted data until it succeeds, `path` is saved in the preferences, so
 * that Coffer offers to resume the work when it next starts.
 */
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

/** True means that the user has confirmed that the volume holds no hidden volume. */
const force = z.boolean();
const hiddenVolume = { hidden: credentialsSchema.optional(), force: force.optional() };

/** The calls that resize, encrypt, decrypt or re-encrypt a volume in place. */
export const rewriteCalls = {
  /** Describes an unencrypted partition or image, and throws unless it can be encrypted in place. */
  examinePlainHost: defineFileCall(pathSchema, (path, context) =>
    operate(context.operation, (operation) => inThread('examinePlainHost', path, operation)),
  ),
  /** Encrypts a partition or an image, and keeps its files. Cancelling pauses the work. */
  encryptInPlace: defineFileCall(
    volumeSchema.extend({
      cipher: z.enum(CIPHER_NAMES),
      wipePasses: z.literal(WIPE_PASSES_IN_PLACE),
      expectedDisk: diskSchema,
      entropy: bytesSchema,
    }),
    (request, context) =>
      pausable(request.path, context, (operation) => inThread('encryptInPlace', request, operation)),
  ),
  /** Decrypts a volume permanently, and keeps its files. Cancelling pauses the work. */
  decryptInPlace: defineFileCall(volumeSchema, (request, context) =>
    pausable(request.path, context, (operation) => inThread('decryptInPlace', request, operation)),
  ),
  /** Encrypts a volume anew under new master keys, optionally with another cipher or the credentials `next`. */
  reencryptVolume: defineFileCall(
    volumeSchema.extend({
      ...hiddenVolume,
      cipher: z.enum(CIPHER_NAMES).optional(),
      next: credentialsSchema.optional(),
      entropy: bytesSchema,
    }),
    (request, context) =>
      pausable(request.path, context, (operation) => inThread('reencryptVolume', request, operation)),
  ),
  /** Finishes a paused or interrupted conversion, re-encryption or resize, and returns which it was. */
  resumeVolume: defineFileCall(
    volumeSchema.extend({
      ...hiddenVolume,
      direction: z.enum(['encrypt', 'decrypt']).optional(),
      skipBadSectors: z.boolean().optional(),
    }),
    (request, context) => pausable(request.path, context, (operation) => inThread('resumeVolume', request, operation)),
  ),
  /** Enlarges a volume, and its filesystem too unless `keepFilesystem` is set. */
  expandVolume: defineFileCall(
    volumeSchema.extend({
      size: z.int().min(0).optional(),
      fill: fillSchema,
      keepFilesystem: z.boolean(),
      force,
      entropy: bytesSchema,
    }),
    (request, context) => rewriting(context, (operation) => inThread('expandVolume', request, operation)),
  ),
  /** Estimates the least size to which a container can shrink. Returns undefined if its filesystem cannot shrink. */
  measureLeastSize: defineFileCall(volumeSchema, (request, context) =>
    operate(context.operation, (operation) => inThread('measureLeastSize', request, operation)),
  ),
  /** Shrinks a volume and its filesystem to `size` bytes, or with 'min' as far as possible. */
  shrinkVolume: defineFileCall(
    volumeSchema.extend({ size: z.union([z.int().min(0), z.literal('min')]), force, entropy: bytesSchema }),
    (request, context) => rewriting(context, (operation) => inThread('shrinkVolume', request, operation)),
  ),
  /** Gives the disk space under a container's free areas back to the host, and returns how much that was. */
  compactVolume: defineFileCall(volumeSchema.extend({ force }), (request, context) =>
    rewriting(context, (operation) => inThread('compactVolume', request, operation)),
  ),
};
