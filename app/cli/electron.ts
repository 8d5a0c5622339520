import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { installedFile } from '../../core';
import { UsageError } from './usage-error';

export interface ElectronCommand {
  executable: string;
  args: string[];
}

/** The window's executable, if it is installed or has been downloaded. */
export function installedElectron(): string | undefined {
  const locator = installedFile('scripts/lib/electron.js');
  if (existsSync(locator)) return createRequire(locator)(locator).presentElectron();
  return [installedFile('../../coffer-app')].find(existsSync);
}

/**
 * Returns the command that starts the window. A package has Electron beside it, and a checkout or an npm install
 * downloads it on first use. Throws a UsageError if the window is not installed.
 */
export async function findElectron(): Promise<ElectronCommand> {
  const locator = installedFile('scripts/lib/electron.js');
  if (existsSync(locator)) return createRequire(locator)(locator).electronCommand();
  const executable = installedFile('../../coffer-app');
  if (!existsSync(executable)) throw new UsageError('windowNotInstalled');
  // Chromium refuses to start its sandbox as root.
  return { executable, args: process.getuid?.() === 0 ? ['--no-sandbox'] : [] };
}
