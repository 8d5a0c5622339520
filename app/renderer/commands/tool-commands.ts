import type { ChangeKind } from '../dialogs/credentials/ChangePasswordDialog';
import { withDismounted } from '../flows/remounting';
import { replaceKeys } from '../flows/replacing-keys';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import type { CredentialsDraft, Opened } from '../parts/credentials';
import { showNotices, tell } from '../parts/messages';
import { withWait } from '../parts/wait';
import type { Command } from './command';
import { requirePath, selectedPath, selectedVolume } from './selection';

/** Makes a command that runs `tool` on the selected volume, which is dismounted for it if need be. */
const onPath = (
  tool: (path: string, initial: CredentialsDraft, wasHidden: boolean) => Promise<Opened | undefined>,
): Command => ({
  async run() {
    const path = await requirePath();
    if (path) await withDismounted(path, (initial, wasHidden) => tool(path, initial, wasHidden));
  },
});

const change = (kind: ChangeKind): Command =>
  onPath((path, initial) =>
    openDialog(() => import('../dialogs/credentials/ChangePasswordDialog'), { path, kind, initial, replaceKeys }),
  );

const openWizard = (task: string, path?: string): Promise<void> =>
  call('openWindow', { name: 'wizard', parameters: { task, path } });

async function forgetPassword(): Promise<void> {
  const path = await requirePath();
  if (!path) return;
  const title = t('main:commands.forgetPassword');
  const wasThere = await withWait(title, (watch) => call('forgetPassword', path, watch), {
    subject: path,
    ifSlow: true,
  });
  if (wasThere) await tell({ kind: 'success', message: t('main:forgotten', { path }) });
  else await showNotices([{ code: 'keyring-entry-missing' }]);
}

async function manageSecurityKeys(): Promise<void> {
  const path = await requirePath();
  if (path) await (await import('../flows/security-keys')).manageSecurityKeys(path);
}

const tellingDone = (name: 'wipeCache' | 'closeTokenSessions', message: string) => async (): Promise<void> => {
  await call(name);
  await tell({ kind: 'success', message: t(message) });
};

/** The commands that create or change a volume, and the tools. Most of them open a wizard or a dialog. */
export const toolCommands = {
  createVolume: { run: () => openWizard('create') },
  creationWizard: { run: () => openWizard('create') },
  decrypt: { run: () => openWizard('decrypt', selectedPath()) },
  decryptMounted: {
    enabled: () => selectedVolume()?.type === 'normal',
    run: () => openWizard('decrypt', selectedPath()),
  },
  /** Opens the wizard that resumes a conversion, with the volume that was left unfinished or else the selected path. */
  resume: {
    run: () => openWizard('resume', useShared.getState().preferences.deferredConversion || selectedPath()),
  },
  resize: { run: () => call('openWindow', { name: 'resize', parameters: { path: selectedPath() } }) },
  changePassword: change('password'),
  changeKeyfiles: change('keyfiles'),
  removeKeyfiles: change('noKeyfiles'),
  changeKdf: change('kdf'),
  /** Lists the selected volume's FIDO2 security keys, and adds or removes one. */
  securityKeys: { enabled: () => selectedVolume()?.type !== 'hidden', run: manageSecurityKeys },
  /** Deletes the selected volume's password from the desktop's keyring. */
  forgetPassword: { run: forgetPassword },
  backupHeader: onPath(async (...job) => (await import('../flows/header-backups')).backUpHeaders(...job)),
  restoreHeader: onPath(async (path, initial) =>
    (await import('../flows/header-backups')).restoreHeader(path, initial),
  ),
  benchmark: { run: () => openDialog(() => import('../dialogs/tools/BenchmarkDialog'), {}) },
  testVectors: { run: () => openDialog(() => import('../dialogs/tools/TestVectorsDialog'), {}) },
  traveler: { run: () => openDialog(() => import('../dialogs/tools/TravelerDialog'), {}) },
  keyfileGenerator: { run: () => openDialog(() => import('../dialogs/keyfiles/KeyfileGeneratorDialog'), {}) },
  tokenKeyfiles: { run: async () => (await import('../dialogs/keyfiles/token-keyfiles')).openTokenKeyfiles(false) },
  closeTokenSessions: { run: tellingDone('closeTokenSessions', 'desktop:notify.tokenSessionsClosed') },
  clearHistory: { enabled: () => useShared.getState().history.length > 0, run: () => call('clearHistory') },
  wipeCache: {
    enabled: () => useShared.getState().cachedPasswords > 0 || useShared.getState().wizardOpen,
    run: tellingDone('wipeCache', 'desktop:notify.cacheWiped'),
  },
} satisfies Record<string, Command>;
