import { CofferError } from '../../../../../core/pure';
import { openDialog } from '../../../frame/dialogs';
import { t } from '../../../frame/text';
import { isBlank, type CredentialsDraft } from '../../../parts/credentials';

/**
 * Returns the credentials that the wizard holds, or asks for them again if it has forgotten them. Throws 'cancelled' if
 * the prompt is cancelled.
 */
export async function heldOrAsked(held: CredentialsDraft, path: string, role = 'normal'): Promise<CredentialsDraft> {
  if (!isBlank(held)) return held;
  const typed = await openDialog(() => import('../../../dialogs/credentials/PasswordDialog'), {
    title: t(`wizard:titles.password.${role}`),
    subject: path,
    initial: held,
    // The work itself finds out whether they are right.
    open: async () => {},
  });
  if (!typed) throw new CofferError('cancelled');
  return typed;
}
