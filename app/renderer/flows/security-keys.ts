// Adding and removing a volume's FIDO2 security keys, and exporting the keyfile that they wrap.
import type { Credentials } from '../../../core/pure';
import type { SecurityKeyChange } from '../dialogs/keyfiles/SecurityKeyChangeDialog';
import { call, type Watch } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { pickNewFile } from '../frame/pickers';
import { t } from '../frame/text';
import { toCredentials, type CredentialsDraft, type Opened } from '../parts/credentials';
import { tell } from '../parts/messages';
import { draftFor } from './known-credentials';
import { withDismounted } from './remounting';

/** Prompts until `work` succeeds, and then shows the words that it returns. Returns what was typed, unless cancelled. */
async function withPassword(
  path: string,
  initial: CredentialsDraft,
  work: (credentials: Credentials, watch: Watch) => Promise<{ message: string; detail?: string }>,
): Promise<CredentialsDraft | undefined> {
  let outcome: Awaited<ReturnType<typeof work>> | undefined;
  const typed = await openDialog(() => import('../dialogs/credentials/PasswordDialog'), {
    title: t('dialogs:password.title', { name: path }),
    initial,
    async open(draft, watch) {
      outcome = await work(toCredentials(draft), watch);
    },
  });
  if (outcome) await tell({ kind: 'success', ...outcome });
  return typed;
}

/** Runs `work`, which gives the volume another keyfile, and then mounts the volume again if it was mounted. */
function replacingKeyfile(path: string, work: Parameters<typeof withPassword>[2]): Promise<void> {
  return withDismounted(path, async (initial): Promise<Opened | undefined> => {
    const typed = await withPassword(path, initial, work);
    if (!typed) return undefined;
    const { securityKey } = await call('describeUnlocking', path);
    return { kind: 'normal', credentials: { ...typed, securityKey, useSecurityKey: securityKey !== undefined } };
  });
}

const askAbout = (path: string, needsSafeguard: boolean, removed?: string): Promise<SecurityKeyChange | undefined> =>
  openDialog(() => import('../dialogs/keyfiles/SecurityKeyChangeDialog'), { path, needsSafeguard, removed });

async function add(path: string, isFirst: boolean): Promise<void> {
  const change = await askAbout(path, isFirst);
  if (!change) return;
  const work: Parameters<typeof withPassword>[2] = async (credentials, watch) => {
    const { name, file } = await call('addSecurityKey', { ...change, path, credentials }, watch);
    return {
      message: t('dialogs:securityKeys.added', { name }),
      detail: t('dialogs:securityKeys.addedDetail', { file }),
    };
  };
  // A further key wraps the same keyfile, so the header stays as it is.
  await (isFirst ? replacingKeyfile(path, work) : withPassword(path, await draftFor(path), work));
}

async function remove(path: string, name: string, isLast: boolean): Promise<void> {
  const change = await askAbout(path, !isLast, name);
  if (!change) return;
  const { exportTo, recoveryKeyFile } = change;
  await replacingKeyfile(path, async (credentials, watch) => {
    await call('removeSecurityKey', { path, name, credentials, exportTo, recoveryKeyFile }, watch);
    return { message: t('dialogs:securityKeys.removed', { name }), detail: t('dialogs:securityKeys.removedDetail') };
  });
}

async function exportKeyfile(path: string): Promise<void> {
  const exportTo = await pickNewFile(t('dialogs:securityKeys.exportTo'));
  if (!exportTo) return;
  await withPassword(path, await draftFor(path), async (credentials, watch) => {
    await call('exportSecurityKeyfile', { path, credentials, exportTo }, watch);
    return {
      message: t('dialogs:securityKeys.exported', { file: exportTo }),
      detail: t('dialogs:securityKeys.exportToHint'),
    };
  });
}

/** Shows the volume's security keys, and carries out what the user chooses. Throws if its key list cannot be read. */
export async function manageSecurityKeys(path: string): Promise<void> {
  const names = await call('listSecurityKeys', path);
  const wanted = await openDialog(() => import('../dialogs/keyfiles/SecurityKeysDialog'), { path, names });
  if (wanted?.action === 'add') await add(path, names.length === 0);
  if (wanted?.action === 'remove') await remove(path, wanted.name, names.length === 1);
  if (wanted?.action === 'export') await exportKeyfile(path);
}
