import { z } from 'zod';
import { detectTokenLibrary } from '../../../core';
import { pathSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { operate } from '../volumes/operations';
import { closeTokenSessions, withTokens } from '../volumes/tokens';
import { defineFileCall } from './file-call';

/** The calls for keyfiles on PKCS #11 security tokens. A token's PIN is asked for in the calling window. */
export const tokenCalls = {
  /** Returns an installed PKCS #11 library, preferably one that sees a token, or undefined if none works. */
  detectTokenLibrary: defineCall(z.void(), detectTokenLibrary),
  /** Logs out of every token. */
  closeTokenSessions: defineCall(z.void(), closeTokenSessions),
  /** Lists the tokens that are present. */
  listTokens: defineCall(z.void(), (_input, { operation }) => withTokens(operation, (session) => session.tokens())),
  /** Lists the keyfiles on the tokens. */
  listTokenKeyfiles: defineCall(z.void(), (_input, { operation }) =>
    withTokens(operation, (session) => session.list()),
  ),
  /** Copies `file` to the token in this PKCS #11 slot, as a keyfile called `name`. */
  importTokenKeyfile: defineFileCall(
    z.strictObject({ slot: z.int().min(0), file: pathSchema, name: pathSchema }),
    ({ slot: tokenSlot, file, name }, { operation }) =>
      withTokens(operation, (session) => session.import(tokenSlot, file, name)),
  ),
  /** Copies the keyfile at the token:// path `path` to `file`. */
  exportTokenKeyfile: defineFileCall(
    z.strictObject({ path: pathSchema, file: pathSchema }),
    ({ path, file }, context) =>
      operate(context.operation, (operation) =>
        withTokens(context.operation, (session) => session.export(path, file, {}, operation)),
      ),
  ),
  /** Deletes the keyfile at this token:// path from its token. */
  deleteTokenKeyfile: defineCall(pathSchema, (path, { operation }) =>
    withTokens(operation, (session) => session.delete(path)),
  ),
};
