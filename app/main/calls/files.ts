import { z } from 'zod';
import { pathSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { choosePaths } from '../desktop/choosers';

/** The calls that let the user choose files. */
export const fileCalls = {
  /** Shows the desktop's chooser, and returns the chosen paths or none. The kind 'new' asks where to save a file. */
  pick: defineCall(
    z.strictObject({
      kind: z.enum(['file', 'files', 'folder', 'new']),
      title: z.string(),
      near: pathSchema.optional(),
    }),
    (request, { window }) => choosePaths(window, request),
  ),
};
