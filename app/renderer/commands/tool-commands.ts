import type { ChangeKind } from '../dialogs/credentials/ChangePasswordDialog';
import { dismount } from '../flows/dismounting';
import { checkMountable } from '../flows/path-checks';
import { replaceKeys } from '../flows/replacing-keys';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { confirm, tell } from '../parts/messages';
import type { Command } from './command';
import { requirePath, selectedPath, selectedVolume } from './selection';

/** Makes a command that runs `work` on the path in the path box, after checking that its volume could be opened. */
const onPath = (work: (path: string) => Promise<unknown>): Command => ({
  async run() {
    const path = await requirePath();
    if (!path) return;
    await checkMountable(path);
    await work(path);
  },
});

const change = (kind: ChangeKind): Command =>
  onPath((path) =>
    openDialog(() => import('../dialogs/credentials/ChangePasswordDialog'), { path, kind, replaceKeys }),
  );

const openWizard = (task: string, path?: string): Promise<void> =>
  call('openWindow', { name: 'wizard', parameters: { task, path } });

async function decryptMounted(): Promise<void> {
  const { slot, path } = selectedVolume()!;
  if ((await confirm({ message: t('main:dismountFirst') })) && (await dismount(slot))) {
    await openWizard('decrypt', path);
  }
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
  /** Dismounts the selected volume after a confirmation, and opens the wizard that decrypts it permanently. */
  decryptMounted: { enabled: () => selectedVolume()?.type === 'normal', run: decryptMounted },
  /** Opens the wizard that resumes a conversion, with the volume that was left unfinished or else the selected path. */
  resume: {
    run: () => openWizard('resume', useShared.getState().preferences.deferredConversion || selectedPath()),
  },
  resize: { run: () => call('openWindow', { name: 'resize', parameters: { path: selectedPath() } }) },
  changePassword: change('password'),
  changeKeyfiles: change('keyfiles'),
  removeKeyfiles: change('noKeyfiles'),
  changeKdf: change('kdf'),
  backupHeader: onPath(async (path) => (await import('../flows/header-backups')).backUpHeaders(path)),
  restoreHeader: onPath(async (path) => (await import('../flows/header-backups')).restoreHeader(path)),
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
