import { DEFAULT_KDF, type CipherName, type SystemPlan, type WIPE_PASSES_IN_PLACE } from '../../../../../core/pure';
import { EMPTY_DRAFT, type CredentialsDraft } from '../../../parts/credentials';
import type { Page, PageProps } from '../page';

export type PageId = 'intro' | 'plan' | 'encryption' | 'password' | 'pim' | 'rescue' | 'wipe' | 'pretest' | 'standing';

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
};

export type Draft = typeof NEW_DRAFT;
export type SystemPage = Page<Draft, PageId>;
export type Props = PageProps<Draft>;
