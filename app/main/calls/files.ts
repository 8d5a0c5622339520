import { dialog } from 'electron';
import { z } from 'zod';
import { defineCall } from '../bridge/call';

const pickerSchema = z.strictObject({ title: z.string(), defaultPath: z.string().optional() });

const PICKS = { file: ['openFile'], files: ['openFile', 'multiSelections'], folder: ['openDirectory'] } as const;

// No picker filters by extension: most people give their containers and keyfiles a harmless-looking name.
export const fileCalls = {
  pickExisting: defineCall(
    pickerSchema.extend({ kind: z.enum(['file', 'files', 'folder']) }),
    async ({ kind, ...options }, { window }) => {
      const result = await dialog.showOpenDialog(window, {
        ...options,
        properties: [...PICKS[kind], 'dontAddToRecent'],
      });
      return result.canceled ? [] : result.filePaths;
    },
  ),
  pickNew: defineCall(pickerSchema, async (options, { window }) => {
    const result = await dialog.showSaveDialog(window, { ...options, properties: ['dontAddToRecent'] });
    return result.canceled ? undefined : result.filePath;
  }),
};
