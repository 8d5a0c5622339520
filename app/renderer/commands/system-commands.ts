import type { SystemFavorite, SystemStatus } from '../../../core/pure';
import { isUnderWay } from '../../text/system';
import { decryptSystem } from '../flows/system';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { confirm, tell } from '../parts/messages';
import { withWait } from '../parts/wait';
import type { Command } from './command';
import { selectedVolume } from './selection';

/** Makes a test of whether system encryption is at one of these stages. */
const at =
  (...stages: SystemStatus['stage'][]) =>
  (): boolean =>
    stages.includes(useShared.getState().system.stage);
const isSetUp = at('making-room', 'pretest', 'encrypted', 'decrypting');
/** Like `at`, but the test fails inside a hidden system, which must not change how the computer starts. */
const outsideHiddenAt =
  (...stages: SystemStatus['stage'][]) =>
  (): boolean =>
    at(...stages)() && !useShared.getState().system.hidden;
const openWizard = (task?: string): Promise<void> => call('openWindow', { name: 'system', parameters: { task } });

const rescueDisk = (job: 'create' | 'verify'): Command => ({
  enabled: outsideHiddenAt('making-room', 'pretest', 'encrypted'),
  run: () => openDialog(() => import('../dialogs/system/RescueDiskDialog'), { job }),
});

const change = (kind: 'password' | 'kdf'): Command => ({
  enabled: at('encrypted'),
  run: () => openDialog(() => import('../dialogs/system/SystemPasswordDialog'), { kind }),
});

async function organize(added?: SystemFavorite): Promise<unknown> {
  const stored = await withWait(t('system:favorites.title'), (watch) => call('readSystemFavorites', undefined, watch));
  const initial = added && !stored.some(({ path }) => path === added.path) ? [...stored, added] : stored;
  const selected = Math.max(
    initial.findIndex(({ path }) => path === added?.path),
    0,
  );
  return openDialog(() => import('../dialogs/system/SystemFavoritesDialog'), { initial, selected });
}

function addFavorite(): Promise<unknown> {
  const { path, slot, label, readOnly, kdf, usesPim } = selectedVolume()!;
  return organize({ path, slot, label, readOnly, kdf, pim: usesPim ? undefined : 0 });
}

/** The commands for the encryption of the running system. Most of them open the system wizard or a dialog. */
export const systemCommands = {
  encryptSystem: { enabled: at('plain'), run: () => openWizard('encrypt') },
  createHiddenSystem: { enabled: at('plain'), run: () => openWizard('hide') },
  /** Asks for confirmation, arranges the decryption, and then shows the state in the wizard. */
  decryptSystem: {
    enabled: outsideHiddenAt('making-room', 'pretest', 'encrypted'),
    async run() {
      if (await decryptSystem()) await openWizard();
    },
  },
  /** Opens the wizard at the page that shows how far the encryption is and what comes next. */
  resumeSystem: {
    enabled: () => isUnderWay(useShared.getState().system),
    run: () => openWizard(),
  },
  repairSystem: {
    enabled: outsideHiddenAt('making-room', 'pretest', 'encrypted', 'decrypting'),
    async run() {
      await withWait(t('system:title'), (watch) => call('repairSystem', undefined, watch), { cancellable: false });
      await tell({ kind: 'success', message: t('system:repaired') });
    },
  },
  /** Asks for confirmation, arranges the re-encryption, and then shows the state in the wizard. */
  reencryptSystem: {
    enabled: outsideHiddenAt('encrypted'),
    async run() {
      const question = { message: t('system:confirm.reencrypt'), detail: t('common:goOn'), defaultNo: true };
      if (!(await confirm({ kind: 'warning', ...question }))) return;
      await withWait(t('system:title'), (watch) => call('reencryptSystem', undefined, watch), { cancellable: false });
      await openWizard();
    },
  },
  createRescueDisk: rescueDisk('create'),
  verifyRescueDisk: rescueDisk('verify'),
  changeSystemPassword: change('password'),
  changeSystemKdf: change('kdf'),
  systemProperties: {
    enabled: isSetUp,
    run: () => openDialog(() => import('../dialogs/system/SystemPropertiesDialog'), {}),
  },
  systemSettings: {
    enabled: outsideHiddenAt('pretest', 'encrypted'),
    run: () => openDialog(() => import('../dialogs/system/SystemSettingsDialog'), {}),
  },
  /** Opens the list of volumes that are mounted at boot, with the selected volume added. */
  addSystemFavorite: { enabled: () => selectedVolume()?.type === 'normal', run: addFavorite },
  organizeSystemFavorites: { run: () => organize() },
} satisfies Record<string, Command>;
