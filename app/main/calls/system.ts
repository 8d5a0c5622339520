import { z } from 'zod';
import {
  askRoot,
  checkThreePasswords,
  checkTypable,
  CIPHER_NAMES,
  promptLayout,
  restartComputer,
  WIPE_PASSES_IN_PLACE,
} from '../../../core';
import type { SystemJobs } from '../../../core';
import {
  bytesSchema,
  credentialsSchema,
  kdfSchema,
  keyfilesSchema,
  pathSchema,
  slotSchema,
} from '../../shared/schemas';
import { defineCall, type Call } from '../bridge/call';
import { followSystem, refreshSystem } from '../volumes/system';

const rescueSchema = z.strictObject({ path: pathSchema, overwrite: z.boolean() });
const conversionSchema = z.strictObject({
  cipher: z.enum(CIPHER_NAMES),
  wipePasses: z.literal(WIPE_PASSES_IN_PLACE),
  entropy: bytesSchema,
});
const planChoicesSchema = z.strictObject({ leavePlain: z.array(pathSchema).max(256).optional() });
const threePasswords = { outer: credentialsSchema, hidden: credentialsSchema, decoy: credentialsSchema.optional() };
const favoriteSchema = z
  .strictObject({
    slot: slotSchema,
    label: z.string().max(256),
    readOnly: z.boolean(),
    pim: z.int().min(0),
    kdf: kdfSchema,
    keyfiles: keyfilesSchema,
    adminOnly: z.boolean(),
    user: z.string().max(256),
  })
  .partial()
  .extend({ path: pathSchema });

/**
 * Declares a call that runs one of core's system jobs as root, asking for the administrator's password if need be.
 * However the job ends, the windows are then given the new state of system encryption.
 */
function asRoot<Job extends keyof SystemJobs, Schema extends z.ZodType<Parameters<SystemJobs[Job]>[0]>>(
  job: Job,
  schema: Schema,
): Call<z.input<Schema>, Awaited<ReturnType<SystemJobs[Job]>>> {
  return defineCall(schema, (input, { operation }) => askRoot(job, input, operation).finally(followSystem));
}

/** The calls with which a window sets up, changes and undoes the encryption of the running operating system. */
export const systemCalls = {
  /** Reads the state of system encryption again and sends it to the windows. It saves nothing. */
  refreshSystem: defineCall(z.void(), refreshSystem),
  /**
   * Does what `refreshSystem` does, and also saves whether a restart or a step is still to come. While one is, Coffer
   * starts at logon and opens the system wizard.
   */
  followSystem: defineCall(z.void(), followSystem),
  /** Returns the name of the keyboard layout that the password prompt at boot uses, such as 'de'. */
  promptLayout: defineCall(z.void(), promptLayout),
  /** Throws 'system-password-untypable' unless the password can be typed at the boot prompt. */
  checkTypable: defineCall(credentialsSchema, ({ password }) => checkTypable(password)),
  /** Has systemd restart the computer. */
  restartComputer: defineCall(z.void(), restartComputer),
  /** Returns what encrypting the system would involve: the partitions before and after, the time and the restarts. */
  planSystem: asRoot('plan', planChoicesSchema.optional()),
  /** Sets the system up for encryption. Nothing is encrypted until the password has been tested at a later boot. */
  encryptSystem: asRoot(
    'encrypt',
    conversionSchema.extend({ credentials: credentialsSchema, ...planChoicesSchema.shape }),
  ),
  /** Returns the plan for a hidden system, including the partition that would hold its outer volume. */
  planHiddenSystem: asRoot('planHidden', z.void()),
  /**
   * Throws if two of the outer, hidden and decoy passwords are the same, or if the hidden system has a PIM and the
   * decoy has none.
   */
  checkThreePasswords: defineCall(z.strictObject(threePasswords), checkThreePasswords),
  /** Makes the hidden volume, and arranges for a later boot to copy the running system into it. */
  createHiddenSystem: asRoot('createHidden', conversionSchema.extend(threePasswords)),
  /**
   * Overwrites the root and swap of the system that the running hidden one was copied from. Without `force` it throws
   * 'original-changed' if that system has been mounted since the copy.
   */
  wipeOriginal: asRoot('wipeOriginal', z.strictObject({ force: z.boolean() })),
  /** Finishes an interrupted change to the encryption's record, GRUB or the initramfs. It encrypts no data. */
  resumeSystem: asRoot('resume', z.void()),
  /** Arranges for the next boot to decrypt the system, or undoes the set-up if nothing is encrypted yet. */
  decryptSystem: asRoot('decrypt', z.void()),
  /** Cancels a decryption that is waiting for the next boot. */
  callOffDecryption: asRoot('callOff', z.void()),
  /** Changes the encrypted system's password, PIM or key derivation. */
  changeSystemCredentials: asRoot(
    'changeCredentials',
    z.strictObject({ current: credentialsSchema, next: credentialsSchema, entropy: bytesSchema }),
  ),
  /** Changes the password prompt at boot, the stored PIM and TRIM. */
  changeSystemSettings: asRoot(
    'changeSettings',
    z.strictObject({
      prompt: z.string().max(4096),
      isSilent: z.boolean(),
      storedPim: z.int().min(0).nullable(),
      allowsTrim: z.boolean(),
    }),
  ),
  /** Rebuilds the encryption's record, /boot, every initramfs and the boot loader. */
  repairSystem: asRoot('repair', z.void()),
  /** Arranges for the next boot to give the system new master keys. */
  reencryptSystem: asRoot('reencrypt', z.void()),
  /** Throws unless a Rescue Disk could be written to this file or device. */
  checkRescueTarget: asRoot('checkRescueTarget', rescueSchema),
  /** Writes a Rescue Disk to a file or a device. */
  createRescueDisk: asRoot('createRescueDisk', rescueSchema),
  /** Throws unless the Rescue Disk at this path matches this system. */
  verifyRescueDisk: asRoot('verifyRescueDisk', pathSchema),
  /** Returns the system favorites, which are the volumes that are mounted at every boot. */
  readSystemFavorites: asRoot('readFavorites', z.void()),
  /** Replaces the list of system favorites. */
  saveSystemFavorites: asRoot('saveFavorites', z.array(favoriteSchema).max(64)),
};
