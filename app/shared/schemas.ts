// Schemas for the input that the main process receives, in a window's call or in a launch request.
import { z } from 'zod';
import { BACKENDS } from '../../core/pure';
import { KDF_NAMES, MAX_SLOT, type Credentials, type MountOptions } from '../../core/pure';
import { expandHome } from './home-path';

const MAX_PATH = 4096;
const MAX_KEYFILES = 1000;
const MAX_BYTES = 1 << 20;

export const pathSchema = z
  .string()
  .min(1)
  .max(MAX_PATH)
  .refine((path) => !path.includes('\0'))
  .transform(expandHome);
export const slotSchema = z.number().int().min(1).max(MAX_SLOT);
export const kdfSchema = z.enum(KDF_NAMES);
export const keyfilesSchema = z.array(pathSchema).max(MAX_KEYFILES);
export const bytesSchema = z.custom<Uint8Array>((value) => value instanceof Uint8Array && value.length <= MAX_BYTES);

/** Checks the shape of credentials. Core checks the limits on password and PIM, since its errors explain them. */
export const credentialsSchema = z.strictObject({
  password: bytesSchema,
  pim: z.number().optional(),
  keyfiles: keyfilesSchema.optional(),
  kdf: kdfSchema.optional(),
  trueCrypt: z.boolean().optional(),
  legacyLength: z.boolean().optional(),
}) satisfies z.ZodType<Credentials>;

export const volumeSchema = z.strictObject({ path: pathSchema, credentials: credentialsSchema });
export const diskSchema = z.string().max(256).optional();
export const fillSchema = z.enum(['full', 'quick', 'dynamic']);

export const mountOptionsSchema = z
  .strictObject({
    slot: slotSchema,
    fromLetterC: z.boolean(),
    directory: pathSchema,
    readOnly: z.boolean(),
    deviceOnly: z.boolean(),
    removable: z.boolean(),
    filesystem: z.string().max(64),
    filesystemOptions: z.string().max(MAX_PATH),
    partition: z.int().min(1),
    label: z.string().max(256),
    updateTimestamps: z.boolean(),
    backupHeader: z.enum(['only', 'also']),
    system: z.boolean(),
    noAdmin: z.boolean(),
    backend: z.enum(BACKENDS),
    noKernelCrypto: z.boolean(),
    kernelNtfs: z.boolean(),
    nbdSocket: pathSchema,
    allowTrim: z.boolean(),
    allowInsecureDirectory: z.boolean(),
    force: z.boolean(),
  })
  .partial() satisfies z.ZodType<MountOptions>;
