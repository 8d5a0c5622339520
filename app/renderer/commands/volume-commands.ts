import { pickDevice, pickVolumeFile } from '../dialogs/volumes/volume-sources';
import { dismount, dismountAll } from '../flows/dismounting';
import { mount, type MountRequest } from '../flows/mounting';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { t } from '../frame/text';
import { tell } from '../parts/messages';
import { nameOfSlot } from '../parts/volume-names';
import { withWait } from '../parts/wait';
import type { Command } from './command';
import {
  isFreeSelected,
  requirePath,
  selectedFavorite,
  selectedPath,
  selectedState,
  selectedVolume,
  selectPath,
  useSelection,
} from './selection';

async function select(pick: (near: string) => Promise<string | undefined>): Promise<boolean> {
  const path = await pick(selectedPath());
  if (path) selectPath(path);
  return path !== undefined;
}

async function mountSelected(request: MountRequest = {}): Promise<void> {
  const volume = await requirePath();
  if (!volume) return;
  if (!isFreeSelected()) {
    await tell({ kind: 'warning', message: t('main:noFreeLetter') });
    return;
  }
  await mount({ ...request, volume, slot: useSelection.getState().slot }, selectedFavorite());
}

async function selectAndMount(pick: (near: string) => Promise<string | undefined>): Promise<void> {
  if (await select(pick)) await mountSelected();
}

/**
 * Mounts every device that the credentials open, from the highlighted letter on if that is free. Throws what `mount`
 * throws.
 */
export const mountDevices = (request: MountRequest = {}): Promise<void> =>
  mount({ ...request, slot: isFreeSelected() ? useSelection.getState().slot : undefined });

async function checkFilesystem(repair: boolean): Promise<void> {
  const { slot } = useSelection.getState();
  const title = t(repair ? 'main:commands.repairFilesystem' : 'main:commands.checkFilesystem');
  const result = await withWait(title, (watch) => call('checkFilesystem', { slot, repair }, watch), {
    cancellable: false,
    subject: nameOfSlot(slot),
  });
  await openDialog(() => import('../dialogs/volumes/CheckResultDialog'), { title, result });
}

const isMounted = (): boolean => selectedVolume() !== undefined;

/**
 * The commands that select, mount, dismount and inspect volumes. They act on the highlighted letter and the path box.
 */
export const volumeCommands = {
  selectFile: { run: () => select(pickVolumeFile) },
  selectDevice: { run: () => select(pickDevice) },
  selectFileAndMount: { run: () => selectAndMount(pickVolumeFile) },
  selectDeviceAndMount: { run: () => selectAndMount(pickDevice) },
  mount: { run: () => mountSelected() },
  mountWithOptions: { run: () => mountSelected({ askOptions: true }) },
  /** Mounts without trying the cached passwords. */
  mountWithoutCache: { run: () => mountSelected({ useCache: false }) },
  /** Mounts a partition of an encrypted system that is not the one running. */
  mountSystem: { run: () => mountSelected({ options: { system: true } }) },
  /** Mounts every device that the credentials open. */
  autoMount: { run: () => mountDevices() },
  dismount: { enabled: () => selectedState() !== undefined, run: () => dismount(useSelection.getState().slot) },
  dismountAll: { run: () => dismountAll() },
  /** Opens the selected volume's folder in the file manager. */
  open: {
    enabled: () => selectedVolume()?.directory !== undefined,
    run: () => call('openInFileManager', useSelection.getState().slot),
  },
  checkFilesystem: { enabled: isMounted, run: () => checkFilesystem(false) },
  repairFilesystem: { enabled: isMounted, run: () => checkFilesystem(true) },
  properties: {
    enabled: isMounted,
    run: () => openDialog(() => import('../dialogs/volumes/PropertiesDialog'), { slot: useSelection.getState().slot }),
  },
  refresh: { run: () => call('refreshSlots') },
} satisfies Record<string, Command>;
