import { createRequire } from 'node:module';
import { installedFile } from '../../core';

export interface ElectronCommand {
  executable: string;
  args: string[];
}

/** In a package this process is Electron already, running as Node. Elsewhere it is fetched on first use. */
export async function findElectron(): Promise<ElectronCommand> {
  if (process.versions.electron)
    return { executable: process.execPath, args: process.getuid?.() === 0 ? ['--no-sandbox'] : [] };
  const locator = createRequire(installedFile('package.json'))('./scripts/lib/electron.js');
  return locator.electronCommand();
}
