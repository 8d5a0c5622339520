import { z } from 'zod';
import { checkRecoveryKey, readRecoveryKeyFile, saveKeyFile, withSecret } from '../../../core';
import type { Operation, RecoveryKeyRequest } from '../../../core';
import { recoverySheet } from '../../text/recovery-sheet';
import { bytesSchema, credentialsSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import { pdfOf, printPage } from '../desktop/printing';
import { currentText } from '../state/text';
import { inThread } from '../threads/pool';
import { operate } from '../volumes/operations';
import { defineFileCall } from './file-call';

/** A key that was typed, or the file that holds one. */
const keySchema = z.strictObject({ recoveryKey: bytesSchema, file: pathSchema.optional() });

/** The key goes from its thread to the printer or the file, and never to the window. */
async function sheetFor(request: RecoveryKeyRequest, operation: Operation): Promise<string> {
  const { recoveryKey, ...facts } = await inThread('issueRecoveryKey', request, operation);
  return withSecret(recoveryKey, (bytes) => recoverySheet(currentText(), { ...facts, text: bytes }));
}

async function withKey<Result>(
  { recoveryKey, file }: z.infer<typeof keySchema>,
  use: (key: Uint8Array) => Promise<Result> | Result,
): Promise<Result> {
  return file ? withSecret(await readRecoveryKeyFile(file), use) : use(recoveryKey);
}

/** The calls that make and use recovery keys. */
export const recoveryCalls = {
  /** Writes a volume's recovery key to a text file. */
  saveRecoveryKey: defineFileCall(volumeSchema.extend({ file: pathSchema }), (request, context) =>
    operate(context.operation, (operation) => inThread('createRecoveryKey', request, operation)),
  ),
  /** Writes the sheet with a volume's recovery key to a PDF file. */
  saveRecoverySheet: defineFileCall(volumeSchema.extend({ file: pathSchema }), ({ file, ...request }, context) =>
    operate(context.operation, async (operation) =>
      withSecret(await pdfOf(await sheetFor(request, operation)), (pdf) => saveKeyFile(file, pdf, request, operation)),
    ),
  ),
  /** Prints that sheet. Throws 'cancelled' if the user closes the print dialog. */
  printRecoverySheet: defineFileCall(volumeSchema, (request, context) =>
    operate(context.operation, async (operation) => printPage(await sheetFor(request, operation))),
  ),
  /** Throws if a recovery key has a typo. */
  checkRecoveryKey: defineFileCall(keySchema, (request) => withKey(request, checkRecoveryKey)),
  /** Gives a volume new credentials from its recovery key. */
  recoverVolume: defineFileCall(
    keySchema.extend({
      path: pathSchema,
      next: credentialsSchema,
      force: z.boolean(),
      entropy: bytesSchema.optional(),
    }),
    ({ recoveryKey, file, ...request }, context) =>
      withKey({ recoveryKey, file }, (key) =>
        operate(context.operation, (operation) =>
          inThread('recoverVolume', { ...request, recoveryKey: key }, operation),
        ),
      ),
  ),
};
