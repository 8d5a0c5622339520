import { once } from 'node:events';
import { z } from 'zod';
import { checkFilesystem, checkHost, dismountAll, dismountVolume, listDevices } from '../../../core';
import { credentialsSchema, mountOptionsSchema, pathSchema, slotSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { newFavorite, recognize } from '../volumes/favorites';
import { mount, mountDevices } from '../volumes/mounting';
import { operate, withSharedElevation } from '../volumes/operations';
import { wipeAllPasswords } from '../volumes/passwords';
import { refreshSlots } from '../volumes/slots';
import { defineFileCall } from './file-call';

const mountInputSchema = z.strictObject({
  options: mountOptionsSchema,
  credentials: credentialsSchema,
  fromCache: z.boolean().optional(),
  protection: credentialsSchema.optional(),
  cache: z.boolean().optional(),
});

export const volumeCalls = {
  mount: defineFileCall(
    mountInputSchema.extend({ path: pathSchema, history: z.boolean().optional() }),
    (input, context) => operate(context.operation, (operation) => mount(input, operation)),
  ),
  checkMountable: defineFileCall(pathSchema, async (path) => {
    if (!/^ID:/i.test(path)) await checkHost(path, { intent: 'mount' });
  }),
  mountDevices: defineCall(mountInputSchema, (input, context) =>
    operate(context.operation, (operation) => mountDevices(input, operation)).finally(refreshSlots),
  ),
  dismount: defineCall(z.strictObject({ slot: slotSchema, force: z.boolean() }), ({ slot, force }, context) =>
    operate(context.operation, (operation) => dismountVolume(slot, { force }, operation)).finally(refreshSlots),
  ),
  dismountAll: defineCall(z.strictObject({ force: z.boolean() }), (options, context) =>
    operate(context.operation, (operation) => dismountAll(options, operation)).finally(refreshSlots),
  ),
  checkFilesystem: defineCall(z.strictObject({ slot: slotSchema, repair: z.boolean() }), ({ slot, repair }, context) =>
    operate(context.operation, (operation) => checkFilesystem(slot, { repair }, operation)).finally(refreshSlots),
  ),
  /** Until it is cancelled, all calls share one administrator prompt. */
  shareElevation: defineCall(z.void(), (_input, { operation }) =>
    withSharedElevation(async () => {
      await once(operation.signal, 'abort');
    }),
  ),
  refreshSlots: defineCall(z.void(), refreshSlots),
  wipeCache: defineCall(z.void(), wipeAllPasswords),
  listDevices: defineCall(z.void(), () => listDevices()),
  recognize: defineCall(pathSchema, recognize),
  newFavorite: defineCall(slotSchema, newFavorite),
};
