import { join, resolve } from 'node:path';
import { z } from 'zod';
import {
  checkHost,
  checkNewSize,
  CIPHER_NAMES,
  createVolume,
  defaultFilesystem,
  FILESYSTEM_NAMES,
  filesystemChoices,
  formatVolume,
  inspectLocation,
  measureOuter,
} from '../../../core';
import { bytesSchema, credentialsSchema, diskSchema, fillSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { documentsFolder } from '../desktop/choosers';
import { quickRealpath } from '../desktop/stalled-paths';
import { saveQuietly, store } from '../state/settings';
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

async function suggestLocation(name: string): Promise<string> {
  const folder = await documentsFolder();
  for (let number = 1; ; number++) {
    const path = join(folder, number === 1 ? `${name}.hc` : `${name} ${number}.hc`);
    if (!(await quickRealpath(path))) return path;
  }
}

export const creationCalls = {
  inspectLocation: defineFileCall(pathSchema, async (path) => {
    const location = inspectLocation(path);
    if (location.device) await checkHost(path, { intent: 'create' });
    return { ...location, path: resolve(path) };
  }),
  suggestLocation: defineCall(z.string().regex(/^[^/\0]{1,64}$/), suggestLocation),
  checkNewSize: defineFileCall(
    z.strictObject({ path: pathSchema, size: sizeSchema, fill: fillSchema }),
    ({ path, size, fill }) => checkNewSize(path, size, { fill }),
  ),
  offerFilesystems: defineCall(
    z.strictObject({ dataBytes: sizeSchema, sectorSize: sizeSchema.optional(), largeFiles: z.boolean().optional() }),
    ({ dataBytes, sectorSize, largeFiles }) => ({
      choices: filesystemChoices(dataBytes, sectorSize),
      preferred: defaultFilesystem(dataBytes, { largeFiles }),
    }),
  ),
  createVolume: defineFileCall(createSchema, async (request, context) => {
    const summary = await operate(context.operation, (operation) => createVolume(request, operation));
    if (!request.hidden) saveQuietly(() => store.addToHistory(request.path));
    return summary;
  }),
  formatVolume: defineFileCall(formatSchema, (request, context) =>
    operate(context.operation, (operation) => formatVolume(request, operation)),
  ),
  measureOuter: defineFileCall(volumeSchema, (request, context) =>
    operate(context.operation, (operation) => measureOuter(request, operation)),
  ),
};
