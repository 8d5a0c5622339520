// What the window can have done as root, by the package's coffer-system.
import * as z from 'zod/mini';
import type { Operation } from '../base/operation';
import { CIPHER_NAMES } from '../format/ciphers';
import { KDF_NAMES } from '../format/kdf';
import { WIPE_PASSES, WIPE_PASSES_IN_PLACE } from '../format/wiping';
import { changeSystemCredentials, changeSystemSettings } from './choices';
import { readSystemFavorites, saveSystemFavorites, systemFavoritesSchema } from './favorites';
import { planHiddenSystem, prepareHiddenSystem } from './hidden/create';
import { wipeOriginalSystem } from './hidden/original';
import { checkRescueTarget, createRescueDisk, verifyRescueDisk } from './rescue-disk';
import {
  callOffSystemDecryption,
  planSystemEncryption,
  prepareSystemDecryption,
  prepareSystemEncryption,
  prepareSystemReencryption,
} from './set-up';
import { repairSystem, resumeSystemStep } from './upkeep';
import { bytesSchema, validate } from './validation';

const withoutInput =
  <Result>(job: (operation: Operation) => Result) =>
  (_input: void, operation: Operation): Result =>
    job(operation);

export const SYSTEM_JOBS = {
  plan: planSystemEncryption,
  encrypt: prepareSystemEncryption,
  planHidden: withoutInput(planHiddenSystem),
  createHidden: prepareHiddenSystem,
  wipeOriginal: wipeOriginalSystem,
  resume: withoutInput(resumeSystemStep),
  decrypt: withoutInput(prepareSystemDecryption),
  callOff: withoutInput(callOffSystemDecryption),
  changeCredentials: changeSystemCredentials,
  changeSettings: changeSystemSettings,
  repair: withoutInput(repairSystem),
  reencrypt: withoutInput(prepareSystemReencryption),
  checkRescueTarget,
  createRescueDisk,
  verifyRescueDisk,
  readFavorites: withoutInput(readSystemFavorites),
  saveFavorites: saveSystemFavorites,
};

export type SystemJobs = typeof SYSTEM_JOBS;

type JobName = keyof SystemJobs;
type InputSchemas = { [Job in JobName]: z.ZodMiniType<Parameters<SystemJobs[Job]>[0]> };

/** These check the shape alone. Limits are left to the jobs, which have words for them. */
function inputSchemas(): InputSchemas {
  const credentials = z.strictObject({
    password: bytesSchema(),
    pim: z.optional(z.number()),
    keyfiles: z.optional(z.array(z.string())),
    kdf: z.optional(z.enum(KDF_NAMES)),
    trueCrypt: z.optional(z.boolean()),
    legacyLength: z.optional(z.boolean()),
  });
  const entropy = z.optional(bytesSchema());
  const setUp = {
    cipher: z.enum(CIPHER_NAMES),
    wipePasses: z.optional(z.literal(WIPE_PASSES_IN_PLACE)),
    prompt: z.optional(z.string()),
    entropy,
  };
  const leavePlain = z.optional(z.array(z.string()));
  const rescueRequest = z.strictObject({ path: z.string(), overwrite: z.optional(z.boolean()) });
  return {
    plan: z.optional(z.strictObject({ leavePlain })),
    encrypt: z.strictObject({ ...setUp, credentials, leavePlain }),
    planHidden: z.void(),
    createHidden: z.strictObject({ ...setUp, outer: credentials, hidden: credentials, decoy: z.optional(credentials) }),
    wipeOriginal: z.strictObject({ force: z.optional(z.boolean()) }),
    resume: z.void(),
    decrypt: z.void(),
    callOff: z.void(),
    changeCredentials: z.strictObject({
      current: credentials,
      next: credentials,
      wipePasses: z.optional(z.literal(WIPE_PASSES)),
      entropy,
    }),
    changeSettings: z.strictObject({
      prompt: z.optional(z.string()),
      isSilent: z.optional(z.boolean()),
      storedPim: z.nullish(z.int()),
      allowsTrim: z.optional(z.boolean()),
    }),
    repair: z.void(),
    reencrypt: z.void(),
    checkRescueTarget: rescueRequest,
    createRescueDisk: rescueRequest,
    verifyRescueDisk: z.string(),
    readFavorites: z.void(),
    saveFavorites: systemFavoritesSchema(),
  };
}

/**
 * Checks a request of the form `{ job, input }`, and returns a function that runs that job on that input.
 * Throws an Error if there is no such job, or if the input is not what the job takes.
 */
export function jobFromRequest(request: unknown): (operation: Operation) => unknown {
  const names = Object.keys(SYSTEM_JOBS) as JobName[];
  const { job, input } = validate(
    z.object({ job: z.enum(names), input: z.optional(z.unknown()) }),
    request,
    'The request',
  );
  const checked = validate<unknown>(inputSchemas()[job], input, "The request's input");
  // TypeScript cannot see that the schema and the function belong to the same job.
  return (operation) => SYSTEM_JOBS[job](checked as never, operation);
}
