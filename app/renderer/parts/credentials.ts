import {
  checkLimits,
  credentialDefaults,
  isSecurityKeyPath,
  type Credentials,
  type Favorite,
  type KdfName,
  type MountOptions,
  type VolumeKind,
} from '../../../core/pure';
import { useShared } from '../frame/shared-state';

/** Credentials as they are being typed. Keep a draft in component state, never in a store. */
export interface CredentialsDraft {
  password: string;
  /** A new password, typed again. */
  repeated: string;
  usePim: boolean;
  pim: string;
  useKeyfiles: boolean;
  keyfiles: string[];
  /** The keyfile path that stands for the volume's security keys, if it has any. */
  securityKey?: string;
  useSecurityKey?: boolean;
  kdf?: KdfName;
  trueCrypt: boolean;
}

export const EMPTY_DRAFT: CredentialsDraft = {
  password: '',
  repeated: '',
  usePim: false,
  pim: '',
  useKeyfiles: false,
  keyfiles: [],
  trueCrypt: false,
};

/** Returns the length of a password in UTF-8. */
export const passwordBytes = (password: string): number => new Blob([password]).size;

/** Blank is 0, the default; anything but digits is NaN. */
export const parsePim = (typed: string): number => (/^\s*\d*\s*$/.test(typed) ? Number(typed) : NaN);

/** Returns the PIM that a draft stands for: 0 if it uses none, and NaN if what was typed is no number. */
export const draftPim = (draft: CredentialsDraft): number =>
  draft.usePim && !draft.trueCrypt ? parsePim(draft.pim) : 0;
/** Returns the draft's keyfiles, or none while Use keyfiles is off. */
export const draftKeyfiles = (draft: CredentialsDraft): string[] => (draft.useKeyfiles ? draft.keyfiles : []);

/** Returns the draft with further keyfiles, each listed once, and with Use keyfiles on if any were added. */
export const withKeyfiles = (draft: CredentialsDraft, added: string[]): CredentialsDraft =>
  added.length === 0
    ? draft
    : { ...draft, useKeyfiles: true, keyfiles: [...new Set([...draftKeyfiles(draft), ...added])] };

/**
 * Turns a draft into credentials for one call, which wipes their bytes. Throws for a password or PIM beyond the limits.
 */
export function toCredentials(draft: CredentialsDraft): Credentials {
  const pim = draftPim(draft);
  checkLimits(passwordBytes(draft.password), pim);
  return {
    password: new TextEncoder().encode(draft.password),
    pim,
    keyfiles: [...draftKeyfiles(draft), ...(draft.useSecurityKey && draft.securityKey ? [draft.securityKey] : [])],
    kdf: draft.kdf,
    trueCrypt: draft.trueCrypt,
    legacyLength: useShared.getState().preferences.legacyPasswordLength,
  };
}

/** The credentials with which a tool has opened a volume, or which it has given to it. */
export interface Opened {
  credentials: CredentialsDraft;
  kind: VolumeKind;
}

export interface MountChoices {
  options: MountOptions;
  /** The hidden volume's credentials, when it is to be protected. */
  protection?: CredentialsDraft;
  cache: boolean;
  /** Whether to store the credentials in the keyring. It is undefined where that is not offered. */
  remember?: boolean;
}

/**
 * Returns what a prompt starts with: no password, and the PIM, keyfiles and key derivation of `given`, the favorite or
 * the defaults.
 */
export function startingDraft(
  favorite?: Favorite,
  given: Partial<Omit<Credentials, 'password'>> = {},
): CredentialsDraft {
  const defaults = credentialDefaults(useShared.getState(), favorite);
  const keyfiles = (given.keyfiles ?? defaults.keyfiles ?? []).filter((path) => !isSecurityKeyPath(path));
  const pim = given.pim ?? defaults.pim;
  const derivation = { kdf: given.kdf ?? defaults.kdf, trueCrypt: Boolean(given.trueCrypt ?? defaults.trueCrypt) };
  return {
    ...EMPTY_DRAFT,
    ...derivation,
    keyfiles,
    useKeyfiles: keyfiles.length > 0,
    usePim: Boolean(pim),
    pim: pim ? String(pim) : '',
  };
}

/** Whether the draft has neither a password nor keyfiles, because nothing was typed or it has been forgotten. */
export const isBlank = (draft: CredentialsDraft): boolean =>
  draft.password === '' && draftKeyfiles(draft).length === 0 && !draft.useSecurityKey;

/** Returns the draft without its password, PIM and keyfiles. */
export const blanked = ({ kdf, trueCrypt, usePim, securityKey }: CredentialsDraft): CredentialsDraft => ({
  ...EMPTY_DRAFT,
  kdf,
  trueCrypt,
  usePim,
  securityKey,
});
