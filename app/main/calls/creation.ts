import { join, resolve } from 'node:path';
import { z } from 'zod';
import { CIPHER_NAMES, defaultFilesystem, FILESYSTEM_NAMES, filesystemChoices } from '../../../core';
import { bytesSchema, credentialsSchema, diskSchema, fillSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { documentsFolder } from '../desktop/choosers';
import { quickRealpath } from '../desktop/stalled-paths';
import { saveQuietly, store } from '../state/settings';
import { inThread } from '../threads/pool';
import { operate } from '../volumes/operations';
import { defineFileCall } from './file-call';

const sizeSchema = z.int().min(0);
const formatSchema = volumeSchema.extend({
  filesystem: z.enum(FILESYSTEM_NAMES),
  clusterBytes: sizeSchema.optional(),
  label: z.string().max(256).optional(),
  fill: fillSchema.optional(),
});
const createSchema = formatSchema.extend({
  size: sizeSchema.optional(),
  cipher: z.enum(CIPHER_NAMES),
  overwrite: z.boolean().optional(),
  entropy: bytesSchema.optional(),
  hidden: z.strictObject({ outer: credentialsSchema, force: z.boolean().optional() }).optional(),
  expectedDisk: diskSchema,
});

/** Returns the first path that does not exist among "NAME.hc", "NAME 2.hc" and so on, in the Documents folder. */
async function suggestLocation(name: string): Promise<string> {
  const folder = await documentsFolder();
  for (let number = 1; ; number++) {
    const path = join(folder, number === 1 ? `${name}.hc` : `${name} ${number}.hc`);
    if (!(await quickRealpath(path))) return path;
  }
}

/** The calls with which the wizards create a volume. */
export const creationCalls = {
  /** Describes the file or device where a volume is to be made. Throws for a device that may not be used. */
  inspectLocation: defineFileCall(pathSchema, async (path, { operation }) => ({
    ...(await inThread('inspectNewLocation', path, operation)),
    path: resolve(path),
  })),
  /** Returns an unused path in the Documents folder for a container with this name. */
  suggestLocation: defineCall(z.string().regex(/^[^/\0]{1,64}$/), suggestLocation),
  /** Throws unless a container of this size can be made at the path. */
  checkNewSize: defineFileCall(
    z.strictObject({ path: pathSchema, size: sizeSchema, fill: fillSchema }),
    (request, { operation }) => inThread('checkNewSize', request, operation),
  ),
  /** Lists the filesystems for a volume of this size, with any obstacle to each, and names the one for each use. */
  offerFilesystems: defineCall(
    z.strictObject({ dataBytes: sizeSchema, sectorSize: sizeSchema.optional() }),
    ({ dataBytes, sectorSize }) => ({
      choices: filesystemChoices(dataBytes, sectorSize),
      preferred: { linux: defaultFilesystem(dataBytes, { linuxOnly: true }), anywhere: defaultFilesystem(dataBytes) },
    }),
  ),
  /** Creates a normal or a hidden volume. A normal one is added to the history, if that is kept. */
  createVolume: defineFileCall(createSchema, async (request, context) => {
    const summary = await operate(context.operation, (operation) => inThread('createVolume', request, operation));
    if (!request.hidden) saveQuietly(() => store.addToHistory(request.path));
    return summary;
  }),
  /** Puts a new, empty filesystem on a volume. It is the retry after `createVolume` throws 'format-unfinished'. */
  formatVolume: defineFileCall(formatSchema, (request, context) =>
    operate(context.operation, (operation) => inThread('formatVolume', request, operation)),
  ),
  /** Finds the size of the largest hidden volume that would overwrite none of this outer volume's files. */
  measureOuter: defineFileCall(volumeSchema, (request, context) =>
    operate(context.operation, (operation) => inThread('measureOuter', request, operation)),
  ),
};
