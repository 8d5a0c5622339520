import { z } from 'zod';
import { detectTokenLibrary } from '../../../core';
import { pathSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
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
    ({ slot, file, name }, { operation }) => withTokens(operation, (session) => session.import(slot, file, name)),
  ),
  exportTokenKeyfile: defineFileCall(
    z.strictObject({ path: pathSchema, file: pathSchema, overwrite: z.boolean() }),
    ({ path, file, overwrite }, { operation }) =>
      withTokens(operation, (session) => session.export(path, file, { overwrite })),
  ),
  deleteTokenKeyfile: defineCall(pathSchema, (path, { operation }) =>
    withTokens(operation, (session) => session.delete(path)),
  ),
};
