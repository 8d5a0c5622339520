import { z } from 'zod';
import { detectTokenLibrary } from '../../../core';
import { pathSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { operate } from '../volumes/operations';
import { closeTokenSessions, withTokens } from '../volumes/tokens';
import { defineFileCall } from './file-call';

export const tokenCalls = {
  detectTokenLibrary: defineCall(z.void(), detectTokenLibrary),
  closeTokenSessions: defineCall(z.void(), closeTokenSessions),
  listTokens: defineCall(z.void(), (_input, { operation }) => withTokens(operation, (session) => session.tokens())),
  listTokenKeyfiles: defineCall(z.void(), (_input, { operation }) =>
    withTokens(operation, (session) => session.list()),
  ),
  importTokenKeyfile: defineFileCall(
    z.strictObject({ slot: z.int().min(0), file: pathSchema, name: pathSchema }),
    ({ slot: tokenSlot, file, name }, { operation }) =>
      withTokens(operation, (session) => session.import(tokenSlot, file, name)),
  ),
  exportTokenKeyfile: defineFileCall(
    z.strictObject({ path: pathSchema, file: pathSchema }),
    ({ path, file }, context) =>
      operate(context.operation, (operation) =>
        withTokens(context.operation, (session) => session.export(path, file, {}, operation)),
      ),
  ),
  deleteTokenKeyfile: defineCall(pathSchema, (path, { operation }) =>
    withTokens(operation, (session) => session.delete(path)),
  ),
};
