import { spawn } from 'node:child_process';
import { CofferError } from '../../../core';
import { postToWindow } from '../state/inbox';
import { t } from '../state/text';
import { mountedVolumes } from './slots';

/** xdg-open's statuses for a missing tool and a failed action. Others may be the file manager's own, much later. */
const NOT_OPENED = [3, 4];

/**
 * Opens the folder of the volume in this drive slot. It takes no path, so that a page cannot have any other file
 * opened. Throws 'not-mounted'.
 */
export function openInFileManager(slot: number): void {
  const directory = mountedVolumes().find((volume) => volume.slot === slot)?.directory;
  if (!directory) throw new CofferError('not-mounted');
  const warnNotOpened = (): void =>
    postToWindow({
      warning: {
        message: t('desktop:noFileManager.message'),
        detail: t('desktop:noFileManager.detail', { directory }),
      },
    });
  const { ORIGINAL_XDG_CURRENT_DESKTOP, XDG_CURRENT_DESKTOP } = process.env;
  // The file manager must not inherit the desktop variables that Electron has changed for itself.
  const env = {
    ...process.env,
    CHROME_DESKTOP: undefined,
    XDG_CURRENT_DESKTOP: ORIGINAL_XDG_CURRENT_DESKTOP ?? XDG_CURRENT_DESKTOP,
  };
  // Electron's shell.openPath is avoided, since it can block this process for as long as the file manager runs.
  spawn('xdg-open', [directory], { cwd: '/', env, detached: true, stdio: 'ignore' })
    .on('error', warnNotOpened)
    .on('exit', (status) => {
      if (NOT_OPENED.includes(status ?? 0)) warnNotOpened();
    })
    .unref();
}
