import { z } from 'zod';
import { findSecurityKeyPath, KEY_LIST_PLACES, listSecurityKeys } from '../../../core';
import { pathSchema, volumeSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { inThread } from '../threads/pool';
import { keyringFor, storedPathOf } from '../volumes/keyring';
import { operate } from '../volumes/operations';
import { dropSecurityKeyfile } from '../volumes/security-keys';
import { defineFileCall } from './file-call';

const WAIT_SECONDS = 60;

const nameSchema = z.string().max(256);
const changeSchema = volumeSchema.extend({ exportTo: pathSchema.optional(), recoveryKeyFile: pathSchema.optional() });

/** The calls for the keyring and for FIDO2 security keys. A key's PIN is asked for in the calling window. */
export const unlockingCalls = {
  /** Returns whether the keyring has the volume's password, and the keyfile path for its security keys if it has any. */
  describeUnlocking: defineFileCall(pathSchema, async (path) => ({
    isRemembered: await keyringFor({}).has(storedPathOf(path)),
    securityKey: await findSecurityKeyPath(storedPathOf(path)),
  })),
  /** Deletes the volume's password from the keyring, and returns whether it was there. */
  forgetPassword: defineCall(pathSchema, (path, { operation }) => keyringFor(operation).forget(path)),
  /** Returns the names of the volume's security keys. */
  listSecurityKeys: defineFileCall(pathSchema, (path, context) =>
    operate(context.operation, (operation) => listSecurityKeys(path, operation)),
  ),
  /** Waits for a new security key to be plugged in, adds it to the volume, and returns its name and the key list's path. */
  addSecurityKey: defineFileCall(
    changeSchema.extend({ name: nameSchema, place: z.enum(KEY_LIST_PLACES) }),
    (request, context) =>
      operate(context.operation, (operation) =>
        inThread('addSecurityKey', { ...request, waitSeconds: WAIT_SECONDS }, operation),
      ),
  ),
  /** Removes a security key from the volume, which replaces its keyfile, and returns how many are left. */
  removeSecurityKey: defineFileCall(changeSchema.extend({ name: nameSchema }), (request, context) =>
    operate(context.operation, (operation) => inThread('removeSecurityKey', request, operation)).finally(
      dropSecurityKeyfile,
    ),
  ),
  /** Saves the keyfile that the volume's security keys wrap. */
  exportSecurityKeyfile: defineFileCall(volumeSchema.extend({ exportTo: pathSchema }), (request, context) =>
    operate(context.operation, (operation) => inThread('exportSecurityKeyfile', request, operation)),
  ),
};
