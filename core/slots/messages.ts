// The shapes of what a volume server says. Under sudo, root reads these from a server that an ordinary user runs.
import * as z from 'zod/mini';
import type { ErrorCode, NoticeCode } from '../base/error-codes';
import type { CipherName } from '../format/ciphers';
import type { KdfName } from '../format/kdf';
import type { ServerSpec } from './server-spec';
import type { MountedVolume } from './state';

/** One of a set of names. A server of another release may know names that this one does not, so any text passes. */
const nameOf = <Name extends string>(): z.ZodMiniType<Name> => z.custom<Name>((value) => typeof value === 'string');

const text = z.optional(z.string());
const flag = z.optional(z.boolean());
const DETAILS = z.record(z.string(), z.union([z.string(), z.number()]));
export const FAILED = z.object({ failure: z.object({ code: nameOf<ErrorCode>(), details: DETAILS }) });
export const NOTICES = z.array(z.object({ code: nameOf<NoticeCode>(), details: z.optional(DETAILS) }));

export const VOLUME_STATUS: z.ZodMiniType<MountedVolume> = z.object({
  slot: z.int(),
  path: z.string(),
  realPath: z.string(),
  label: text,
  hostIdentity: z.string(),
  hostIsDevice: z.boolean(),
  volumeId: z.string(),
  device: text,
  directory: text,
  filesystem: text,
  size: z.number(),
  sectorSize: z.int(),
  type: nameOf<MountedVolume['type']>(),
  trueCrypt: z.boolean(),
  legacyLayout: z.boolean(),
  readOnly: z.boolean(),
  readOnlyCause: z.optional(z.enum(['damaged', 'hibernated'])),
  removable: z.boolean(),
  noAdmin: z.boolean(),
  protection: z.enum(['off', 'on', 'triggered']),
  cipher: nameOf<CipherName>(),
  kdf: nameOf<KdfName>(),
  usesPim: z.boolean(),
  bytesRead: z.number(),
  bytesWritten: z.number(),
  hostError: text,
  hostFull: flag,
  containerFault: z.optional(z.enum(['replaced', 'deleted', 'cut', 'rewritten'])),
  keptAs: text,
  driverDied: flag,
  hostLow: flag,
  waiting: flag,
  hostGone: z.boolean(),
  filesystemDamaged: z.boolean(),
  serverPid: z.int(),
});

const part = z.looseObject({});
const SPEC_OUTLINE = z.object({ facts: part, layout: part, options: part, record: part, owner: part, crypto: part });

/**
 * The schema of what a new server is sent. Only the outline is checked, because it comes over a private socket from the
 * command that started the server as the same user.
 */
export const SERVER_SPEC = z.custom<ServerSpec>((value) => SPEC_OUTLINE.safeParse(value).success);

/** A new server's reply to the command that started it. */
export const START_OUTCOME = z.union([FAILED, z.object({ volume: VOLUME_STATUS, notices: NOTICES })]);

export const CONTROL_REQUEST = z.object({ verb: z.string(), request: z.record(z.string(), z.unknown()) });
export const CONTROL_REPLY = z.union([FAILED, z.object({ value: z.unknown() })]);

/** The value in the reply to each request on the control socket. */
export const CONTROL_VALUES = {
  status: VOLUME_STATUS,
  flush: z.null(),
  dismount: NOTICES,
  check: z.object({ outcome: z.enum(['clean', 'repaired', 'damaged']), program: z.string(), output: z.string() }),
};
