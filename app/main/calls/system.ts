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

function asRoot<Job extends keyof SystemJobs, Schema extends z.ZodType<Parameters<SystemJobs[Job]>[0]>>(
  job: Job,
  schema: Schema,
): Call<z.input<Schema>, Awaited<ReturnType<SystemJobs[Job]>>> {
  return defineCall(schema, (input, { operation }) => askRoot(job, input, operation).finally(followSystem));
}

export const systemCalls = {
  refreshSystem: defineCall(z.void(), refreshSystem),
  followSystem: defineCall(z.void(), followSystem),
  promptLayout: defineCall(z.void(), promptLayout),
  checkTypable: defineCall(credentialsSchema, ({ password }) => checkTypable(password)),
  restartComputer: defineCall(z.void(), restartComputer),
  planSystem: asRoot('plan', z.void()),
  encryptSystem: asRoot('encrypt', conversionSchema.extend({ credentials: credentialsSchema })),
  planHiddenSystem: asRoot('planHidden', z.void()),
  checkThreePasswords: defineCall(z.strictObject(threePasswords), checkThreePasswords),
  createHiddenSystem: asRoot('createHidden', conversionSchema.extend(threePasswords)),
  wipeOriginal: asRoot('wipeOriginal', z.strictObject({ force: z.boolean() })),
  resumeSystem: asRoot('resume', z.void()),
  decryptSystem: asRoot('decrypt', z.void()),
  callOffDecryption: asRoot('callOff', z.void()),
  changeSystemCredentials: asRoot(
    'changeCredentials',
    z.strictObject({ current: credentialsSchema, next: credentialsSchema, entropy: bytesSchema }),
  ),
  setSystemPrompt: asRoot('setPrompt', z.string().max(4096)),
  checkRescueTarget: asRoot('checkRescueTarget', rescueSchema),
  createRescueDisk: asRoot('createRescueDisk', rescueSchema),
  verifyRescueDisk: asRoot('verifyRescueDisk', pathSchema),
  readSystemFavorites: asRoot('readFavorites', z.void()),
  saveSystemFavorites: asRoot('saveFavorites', z.array(favoriteSchema).max(64)),
};
