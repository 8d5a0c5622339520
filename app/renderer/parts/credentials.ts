import {
  checkLimits,
  credentialDefaults,
  type Credentials,
  type Favorite,
  type KdfName,
  type MountOptions,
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

export const passwordBytes = (password: string): number => new Blob([password]).size;

/** Blank is 0, the default; anything but digits is NaN. */
const parsePim = (typed: string): number => (/^\s*\d*\s*$/.test(typed) ? Number(typed) : NaN);

export const draftPim = (draft: CredentialsDraft): number =>
  draft.usePim && !draft.trueCrypt ? parsePim(draft.pim) : 0;
export const draftKeyfiles = (draft: CredentialsDraft): string[] => (draft.useKeyfiles ? draft.keyfiles : []);

export const withKeyfiles = (draft: CredentialsDraft, added: string[]): CredentialsDraft =>
  added.length === 0
    ? draft
    : { ...draft, useKeyfiles: true, keyfiles: [...new Set([...draftKeyfiles(draft), ...added])] };

/** Fresh bytes for one call, which wipes them. Throws for a password or PIM beyond the limits. */
export function toCredentials(draft: CredentialsDraft): Credentials {
  const pim = draftPim(draft);
  checkLimits(passwordBytes(draft.password), pim);
  return {
    password: new TextEncoder().encode(draft.password),
    pim,
    keyfiles: draftKeyfiles(draft),
    kdf: draft.kdf,
    trueCrypt: draft.trueCrypt,
    legacyLength: useShared.getState().preferences.legacyPasswordLength,
  };
}

export interface MountChoices {
  options: MountOptions;
  /** The hidden volume's credentials, when it is to be protected. */
  protection?: CredentialsDraft;
  cache: boolean;
}

export function startingDraft(
  favorite?: Favorite,
  given: Partial<Omit<Credentials, 'password'>> = {},
): CredentialsDraft {
  const defaults = credentialDefaults(useShared.getState(), favorite);
  const [keyfiles, pim] = [given.keyfiles ?? defaults.keyfiles ?? [], given.pim ?? defaults.pim];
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

/** Nothing has been typed, or it has been forgotten. */
export const isBlank = (draft: CredentialsDraft): boolean => draft.password === '' && draftKeyfiles(draft).length === 0;

/** Without its secrets. */
export const blanked = ({ kdf, trueCrypt, usePim }: CredentialsDraft): CredentialsDraft => ({
  ...EMPTY_DRAFT,
  kdf,
  trueCrypt,
  usePim,
});
