import { withDismounted } from '../flows/remounting';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import type { Command } from './command';
import { requirePath } from './selection';

const flows = (): Promise<typeof import('../flows/volume-files')> => import('../flows/volume-files');

/** Makes a command that runs `tool` on the selected volume's path. */
const onSelected = (tool: (path: string) => Promise<unknown>): Command => ({
  async run() {
    const path = await requirePath();
    if (path) await tool(path);
  },
});

/** Opens the wizard that encrypts a folder, with `folder` filled in if it is given. */
export const encryptFolder = (folder?: string): Promise<void> =>
  call('openWindow', { name: 'wizard', parameters: { task: 'folder', folder } });

/** The commands that put files into a volume, take them out, back them up, and guard against a lost password. */
export const fileCommands = {
  encryptFolder: { run: () => encryptFolder() },
  extractFiles: onSelected((path) =>
    withDismounted(path, async (initial) => (await flows()).extractFiles(path, initial)),
  ),
  checkVolume: onSelected((path) =>
    withDismounted(path, async (initial) => (await flows()).checkVolume(path, initial)),
  ),
  backUp: onSelected(async (path) => (await flows()).backUp(path)),
  createRecoveryKey: onSelected(async (path) => (await flows()).createRecoveryKey(path)),
  recoverVolume: onSelected((path) =>
    withDismounted(path, () => openDialog(() => import('../dialogs/recovery/RecoverDialog'), { path })),
  ),
} satisfies Record<string, Command>;
