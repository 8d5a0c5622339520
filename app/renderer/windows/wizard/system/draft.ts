import {
  DEFAULT_KDF,
  type CipherName,
  type DecoyKind,
  type SystemPlan,
  type WIPE_PASSES_IN_PLACE,
} from '../../../../../core/pure';
import { blanked, EMPTY_DRAFT, type CredentialsDraft } from '../../../parts/credentials';
import type { Page, PageProps } from '../page';

export type PageId =
  'intro' | 'plan' | 'encryption' | 'password' | 'pim' | 'rescue' | 'wipe' | 'pretest' | 'state' | HiddenPageId;
type HiddenPageId =
  | `hidden${'Intro' | 'Plan' | 'Password' | 'Review' | 'Prepared'}`
  | `outer${'Password' | 'Contents'}`
  | 'decoy'
  | 'decoyPassword';

/** The draft that the system wizard starts with. A draft holds all that the user has entered, and the plan. */
export const NEW_DRAFT = {
  path: '/',
  plan: undefined as SystemPlan | undefined,
  /** Mount points of the data partitions that the user has unticked. */
  leavePlain: [] as string[],
  cipher: 'AES' as CipherName,
  credentials: { ...EMPTY_DRAFT, kdf: DEFAULT_KDF } as CredentialsDraft,
  rescuePath: '',
  /** Whether the user has agreed that the Rescue Disk overwrites what is at `rescuePath`. */
  replacesRescue: false,
  skipsRescue: false,
  wipePasses: 0 as (typeof WIPE_PASSES_IN_PLACE)[number],
  hasBackup: false,
  /** Set for a hidden system. `path` is then the outer volume's, and `credentials` are the decoy's. */
  decoy: undefined as DecoyKind | undefined,
  outer: EMPTY_DRAFT,
  hidden: EMPTY_DRAFT,
  /** Whether the partition's existing volume becomes the outer volume, instead of a new one being made. */
  keepsOuter: false,
  spareBytes: 0,
  mountedAs: undefined as string | undefined,
};

export type Draft = typeof NEW_DRAFT;
export type SystemPage = Page<Draft, PageId>;
export type Props = PageProps<Draft>;

/** Returns the draft's three sets of credentials with their secrets removed. */
export const withoutPasswords = ({ credentials, outer, hidden }: Draft): Partial<Draft> => ({
  credentials: blanked(credentials),
  outer: blanked(outer),
  hidden: blanked(hidden),
});
