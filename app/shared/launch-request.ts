// What the command line, the autostart entry and a second launch ask of the window.
import { z } from 'zod';
import { AUTO_MOUNT_KINDS } from '../../core/pure';
import { ACTION_NAMES } from './hot-key-actions';
import { REQUEST_FLAG } from './request-flag';
import { kdfSchema, keyfilesSchema, mountOptionsSchema, pathSchema, slotSchema } from './schemas';

/**
 * Validates a launch request. A request may be passed as an argument, so it holds no secret. Its paths are absolute.
 */
export const launchRequestSchema = z
  .strictObject({
    /** The volume to select in the main window. It is mounted only if `mount` is set. */
    volume: pathSchema,
    /** A folder for the wizard that encrypts one. */
    encryptFolder: pathSchema,
    slot: slotSchema,
    mount: z.boolean(),
    options: mountOptionsSchema,
    keyfiles: keyfilesSchema,
    pim: z.number().int().min(0),
    kdf: kdfSchema,
    trueCrypt: z.boolean(),
    /** Ask for the hidden volume's credentials too. */
    protect: z.boolean(),
    /** A PKCS #11 library, which is saved in the preferences. */
    tokenLibrary: pathSchema,
    /** A Unix socket in a private folder, which sends the password's bytes to its first client and closes. */
    passwordSocket: pathSchema,
    /** 'logon' mounts what the preferences and the favorites mark for logon. */
    autoMount: z.array(z.enum(AUTO_MOUNT_KINDS)).max(3),
    dismount: z.union([slotSchema, z.literal('all')]),
    force: z.boolean(),
    wipeCache: z.boolean(),
    /** Whether to cache the passwords of this request's mounts, whatever the preferences say. */
    cache: z.boolean(),
    /** Turns the history on or off. */
    history: z.boolean(),
    explore: z.boolean(),
    beep: z.boolean(),
    /** Leave the main window hidden. */
    background: z.boolean(),
    /** The parent process, which waits for the window and ends at SIGUSR2. */
    launcher: z.int().min(2),
    action: z.enum(ACTION_NAMES),
  })
  .partial();

export type LaunchRequest = z.infer<typeof launchRequestSchema>;

/** The command-line argument that passes this request to the window. */
export const requestArgument = (request: LaunchRequest): string => REQUEST_FLAG + JSON.stringify(request);
