import type { SystemFavorite, SystemStatus } from '../../../core/pure';
import { isUnderWay } from '../../text/system';
import { decryptSystem } from '../flows/system';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { withWait } from '../parts/wait';
import type { Command } from './command';
import { selectedVolume } from './selection';

const at =
  (...stages: SystemStatus['stage'][]) =>
  (): boolean =>
    stages.includes(useShared.getState().system.stage);
const isSetUp = at('making-room', 'pretest', 'encrypted', 'decrypting');
/** A hidden system changes nothing about how the computer starts. */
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

export const systemCommands = {
  encryptSystem: { enabled: at('plain'), run: () => openWizard('encrypt') },
  createHiddenSystem: { enabled: at('plain'), run: () => openWizard('hide') },
  decryptSystem: {
    enabled: outsideHiddenAt('making-room', 'pretest', 'encrypted'),
    async run() {
      if (await decryptSystem()) await openWizard();
    },
  },
  resumeSystem: {
    enabled: () => isUnderWay(useShared.getState().system),
    run: () => openWizard(),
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
  addSystemFavorite: { enabled: () => selectedVolume()?.type === 'normal', run: addFavorite },
  organizeSystemFavorites: { run: () => organize() },
} satisfies Record<string, Command>;
