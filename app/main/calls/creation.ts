import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import {
  checkDeviceIsFree,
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
import { bytesSchema, credentialsSchema, fillSchema, pathSchema, volumeSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { documentsFolder } from '../desktop/choosers';
import { saveQuietly, store } from '../state/settings';
import { operate } from '../volumes/operations';

const sizeSchema = z.int().min(0);
const formatSchema = volumeSchema.extend({ filesystem: z.enum(FILESYSTEM_NAMES), clusterBytes: sizeSchema.optional() });
const createSchema = formatSchema.extend({
  size: sizeSchema.optional(),
  cipher: z.enum(CIPHER_NAMES),
  fill: fillSchema.optional(),
  overwrite: z.boolean().optional(),
  entropy: bytesSchema.optional(),
  hidden: z.strictObject({ outer: credentialsSchema }).optional(),
});

function suggestLocation(name: string): string {
  for (let number = 1; ; number++) {
    const path = join(documentsFolder(), number === 1 ? `${name}.hc` : `${name} ${number}.hc`);
    if (!existsSync(path)) return path;
  }
}

export const creationCalls = {
  inspectLocation: defineCall(pathSchema, (path) => {
    const location = inspectLocation(path);
    if (location.device) checkDeviceIsFree(location.device);
    return { ...location, path: resolve(path) };
  }),
  suggestLocation: defineCall(z.string().regex(/^[^/\0]{1,64}$/), suggestLocation),
  checkNewSize: defineCall(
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
  createVolume: defineCall(createSchema, async (request, context) => {
    const summary = await operate(context.operation, (operation) => createVolume(request, operation));
    if (!request.hidden) saveQuietly(() => store.addToHistory(request.path));
    return summary;
  }),
  formatVolume: defineCall(formatSchema, (request, context) =>
    operate(context.operation, (operation) => formatVolume(request, operation)),
  ),
  measureOuter: defineCall(volumeSchema, (request, context) =>
    operate(context.operation, (operation) => measureOuter(request, operation)),
  ),
};
