import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { installedFile } from '../../core';
import { UsageError } from './usage-error';

export interface ElectronCommand {
  executable: string;
  args: string[];
}

/** A package or a Traveler disk has Electron beside the command. A checkout or an npm install fetches it on first use. */
export async function findElectron(): Promise<ElectronCommand> {
  const locator = installedFile('scripts/lib/electron.js');
  if (existsSync(locator)) return createRequire(locator)(locator).electronCommand();
  const executable = installedFile('../../coffer-app');
  if (!existsSync(executable)) throw new UsageError('windowNotInstalled');
  // Chromium refuses to start its sandbox as root.
  return { executable, args: process.getuid?.() === 0 ? ['--no-sandbox'] : [] };
}
