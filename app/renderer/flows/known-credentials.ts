import { isSecurityKeyPath } from '../../../core/pure';
import { call } from '../frame/bridge';
import { useShared } from '../frame/shared-state';
import { startingDraft, type CredentialsDraft } from '../parts/credentials';
import { describeUnlocking } from './path-checks';

/**
 * Returns what a prompt for the volume at `path` starts with: its security keys, and the PIM, keyfiles and key
 * derivation with which it is mounted, or else those of its favorite or the defaults.
 */
export async function draftFor(path: string): Promise<CredentialsDraft> {
  const { favoriteIndex, mountedWith } = await call('recognize', path);
  const { securityKey } = await describeUnlocking(path);
  const useSecurityKey = mountedWith?.keyfiles?.some(isSecurityKeyPath) ?? true;
  const draft = startingDraft(useShared.getState().favorites[favoriteIndex], mountedWith);
  return securityKey ? { ...draft, securityKey, useSecurityKey } : draft;
}
