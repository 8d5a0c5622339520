import { z } from 'zod';
import {
  benchmarkCiphers,
  benchmarkHashes,
  benchmarkKdfs,
  CIPHER_NAMES,
  cpuInfo,
  generateKeyfile,
  runSelfTests,
  setUpTravelerDisk,
  testVector,
  type CipherSpeed,
  type HashSpeed,
  type KdfTime,
} from '../../../core';
import { bytesSchema, pathSchema, slotSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { send } from '../bridge/events';
import { operate } from '../volumes/operations';
import { defineFileCall } from './file-call';

const BENCHMARKS = { ciphers: benchmarkCiphers, hashes: benchmarkHashes, kdfs: benchmarkKdfs };

/** The calls behind the dialogs of the Tools menu. */
export const toolCalls = {
  /** Describes the processor, and the cipher code that is used on it. */
  cpuInfo: defineCall(z.void(), cpuInfo),
  /** Measures the ciphers, hashes or key derivations. Each result is sent to the window as a 'measured' event. */
  benchmark: defineCall(
    z.strictObject({
      kind: z.enum(['ciphers', 'hashes', 'kdfs']),
      bufferBytes: z.int(),
      threads: z.int(),
      pim: z.int(),
      preBoot: z.boolean(),
    }),
    async ({ kind, ...options }, { window, operation: { signal } }) => {
      const onRow = (row: CipherSpeed | HashSpeed | KdfTime, total: number): void => {
        if (!signal.aborted) send(window, 'measured', { row, total });
      };
      await BENCHMARKS[kind]({ ...options, signal, onRow });
    },
  ),
  /** Copies a portable Coffer into a folder under `root`, and returns that folder. */
  setUpTravelerDisk: defineFileCall(
    z.strictObject({
      root: pathSchema,
      volume: z
        .strictObject({ path: pathSchema, slot: slotSchema.optional(), readOnly: z.boolean(), explore: z.boolean() })
        .optional(),
    }),
    (request, context) =>
      operate(context.operation, (operation) =>
        setUpTravelerDisk({ ...request, electron: process.execPath }, operation),
      ),
  ),
  /** Checks the algorithms against known answers, and throws if one fails. */
  runSelfTests: defineCall(z.void(), runSelfTests),
  /** Encrypts or decrypts bytes that the user typed, for comparison with a published test vector. */
  testVector: defineCall(
    z.strictObject({
      cipher: z.enum(CIPHER_NAMES),
      key: bytesSchema,
      secondaryKey: bytesSchema.optional(),
      dataUnit: z.bigint(),
      blockNumber: z.int(),
      data: bytesSchema,
      direction: z.enum(['encrypt', 'decrypt']),
    }),
    testVector,
  ),
  /** Writes a new keyfile of random bytes. */
  generateKeyfile: defineFileCall(
    z.strictObject({ path: pathSchema, bytes: z.int().min(1), entropy: bytesSchema }),
    (request, context) => operate(context.operation, (operation) => generateKeyfile(request, operation)),
  ),
};
