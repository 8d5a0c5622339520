import { z } from 'zod';
import { pathSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { choosePaths } from '../desktop/choosers';

export const fileCalls = {
  pick: defineCall(
    z.strictObject({
      kind: z.enum(['file', 'files', 'folder', 'new']),
      title: z.string(),
      near: pathSchema.optional(),
    }),
    (request, { window }) => choosePaths(window, request),
  ),
};
