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

export const NEW_DRAFT = {
  path: '/',
  plan: undefined as SystemPlan | undefined,
  cipher: 'AES' as CipherName,
  credentials: { ...EMPTY_DRAFT, kdf: DEFAULT_KDF } as CredentialsDraft,
  rescuePath: '',
  /** The user has agreed to lose what is there. */
  replacesRescue: false,
  skipsRescue: false,
  wipePasses: 0 as (typeof WIPE_PASSES_IN_PLACE)[number],
  hasBackup: false,
  /** Set for a hidden system. `path` is then the outer volume's, and `credentials` are the decoy's. */
  decoy: undefined as DecoyKind | undefined,
  outer: EMPTY_DRAFT,
  hidden: EMPTY_DRAFT,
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
