import { basename, dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { CIPHER_NAMES, logFailure, rememberBackup } from '../../../core';
import { bytesSchema, credentialsSchema, diskSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import { quickRealpath } from '../desktop/stalled-paths';
import { publishSettings, saveQuietly, store } from '../state/settings';
import { inThread } from '../threads/pool';
import { operate } from '../volumes/operations';
import { defineFileCall } from './file-call';

const folderSchema = z.strictObject({ folder: pathSchema });
const encryptSchema = folderSchema.extend({
  ...volumeSchema.shape,
  cipher: z.enum(CIPHER_NAMES),
  overwrite: z.boolean(),
  entropy: bytesSchema.optional(),
  expectedDisk: diskSchema,
});
const extractSchema = volumeSchema.extend({
  folder: pathSchema,
  paths: z.array(z.string()),
  overwrite: z.boolean(),
  outsideLinks: z.boolean(),
});
const backupSchema = volumeSchema.extend({
  destination: pathSchema,
  destinationCredentials: credentialsSchema.optional(),
  compareContents: z.boolean(),
  mustExist: z.boolean(),
  recoveryKeyFile: pathSchema.optional(),
});

/** Returns the first path that does not exist among "FOLDER.hc", "FOLDER 2.hc" and so on, beside the folder. */
async function suggestBeside(given: string): Promise<string> {
  const folder = resolve(given);
  for (let number = 1; ; number++) {
    const path = join(dirname(folder), `${basename(folder)}${number === 1 ? '' : ` ${number}`}.hc`);
    if (!(await quickRealpath(path))) return path;
  }
}

/** The calls that work on a volume's files without mounting it. */
export const volumeFileCalls = {
  /** Says what volume a folder would take, and proposes a place for it. */
  examineFolder: defineFileCall(folderSchema, async (request, context) => ({
    ...(await operate(context.operation, (operation) => inThread('examineFolder', request, operation))),
    suggested: await suggestBeside(request.folder),
  })),
  /** Throws if a volume at this path would lie in the folder that it is to hold. */
  checkFolderPlace: defineFileCall(z.strictObject({ path: pathSchema, folder: pathSchema }), (request) =>
    inThread('checkFolderPlace', request, {}),
  ),
  /** Creates a volume with a copy of a folder, and adds it to the history if that is kept. */
  createFromFolder: defineFileCall(encryptSchema, async (request, context) => {
    const summary = await operate(context.operation, (operation) => inThread('createFromFolder', request, operation));
    saveQuietly(() => store.addToHistory(request.path));
    return summary;
  }),
  /** Lists all of a volume's files. */
  listFiles: defineFileCall(volumeSchema, (request, context) =>
    operate(context.operation, (operation) => inThread('listFiles', request, operation)),
  ),
  /** Copies files out of a volume, or all of them if `paths` is empty. */
  extractFiles: defineFileCall(extractSchema, (request, context) =>
    operate(context.operation, (operation) => inThread('extractFiles', request, operation)),
  ),
  /** Makes or updates a backup, and notes that in the volume's favorite. */
  backUpVolume: defineFileCall(backupSchema, async (request, context) => {
    const result = await operate(context.operation, (operation) => inThread('backUpVolume', request, operation));
    const settings = await rememberBackup(store, result).catch(logFailure('noting a backup in a favorite'));
    if (settings) publishSettings(settings);
    return result;
  }),
  /** Reads both headers, the filesystem and every sector, and returns what is wrong. */
  checkVolume: defineFileCall(volumeSchema, (request, context) =>
    operate(context.operation, (operation) => inThread('checkVolume', request, operation)),
  ),
};
