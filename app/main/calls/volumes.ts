import { once } from 'node:events';
import { z } from 'zod';
import { checkFilesystem, dismountAll, dismountVolume, listDevices } from '../../../core';
import { credentialsSchema, mountOptionsSchema, pathSchema, slotSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { inThread } from '../threads/pool';
import { newFavorite, recognize } from '../volumes/favorites';
import { mount } from '../volumes/mounting';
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

/** The calls that mount, dismount and look up volumes. */
export const volumeCalls = {
  /** Mounts one volume with the given credentials, the cached passwords or those in the keyring, and returns it. */
  mount: defineFileCall(
    mountInputSchema.extend({
      path: pathSchema,
      history: z.boolean().optional(),
      fromKeyring: z.boolean().optional(),
      remember: z.boolean().optional(),
    }),
    async (input, context) => (await operate(context.operation, (operation) => mount(input, operation)))[0],
  ),
  /** Throws if the path can be seen to be unmountable before a password is asked for. A Volume ID is not checked. */
  checkMountable: defineFileCall(pathSchema, async (path, { operation }) => {
    if (!/^ID:/i.test(path)) await inThread('checkMountable', path, operation);
  }),
  /** Mounts every idle device that the credentials open, and returns those volumes. */
  mountDevices: defineCall(mountInputSchema, (input, context) =>
    operate(context.operation, (operation) => mount(input, operation)).finally(refreshSlots),
  ),
  /** Dismounts the volume in this drive slot. */
  dismount: defineCall(z.strictObject({ slot: slotSchema, force: z.boolean() }), ({ slot, force }, context) =>
    operate(context.operation, (operation) => dismountVolume(slot, { force }, operation)).finally(refreshSlots),
  ),
  /** Dismounts every volume, and returns the failures instead of throwing them. */
  dismountAll: defineCall(z.strictObject({ force: z.boolean() }), (options, context) =>
    operate(context.operation, (operation) => dismountAll(options, operation)).finally(refreshSlots),
  ),
  /** Checks or repairs the filesystem of the volume in this drive slot, and returns the checker's result. */
  checkFilesystem: defineCall(z.strictObject({ slot: slotSchema, repair: z.boolean() }), ({ slot, repair }, context) =>
    operate(context.operation, (operation) => checkFilesystem(slot, { repair }, operation)).finally(refreshSlots),
  ),
  /** Makes all calls share one administrator prompt. It keeps running until the window cancels it. */
  shareElevation: defineCall(z.void(), (_input, { operation }) =>
    withSharedElevation(async () => {
      await once(operation.signal, 'abort');
    }),
  ),
  /** Reads the list of mounted volumes again and sends it to the windows. */
  refreshSlots: defineCall(z.void(), refreshSlots),
  /** Wipes the cached passwords, and makes the windows drop the typed ones. */
  wipeCache: defineCall(z.void(), wipeAllPasswords),
  /** Lists the disks and partitions. */
  listDevices: defineCall(z.void(), () => listDevices()),
  /** Returns the index of this path's favorite, or -1, and its volume if it is mounted. Links are followed. */
  recognize: defineCall(pathSchema, recognize),
  /** Returns a favorite for the volume in this drive slot, without saving it. */
  newFavorite: defineCall(slotSchema, newFavorite),
};
