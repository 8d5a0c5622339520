import { existsSync } from 'node:fs';
import { installedFile } from '../../native/addon/load';

/** What runs Coffer's other processes. A package carries a Node. Elsewhere the window's Electron can act as one. */
export function ownNode(): { program: string; env: Record<string, string> } {
  if (!process.versions.electron) return { program: process.execPath, env: {} };
  const carried = installedFile('node');
  if (existsSync(carried)) return { program: carried, env: {} };
  return { program: process.execPath, env: { ELECTRON_RUN_AS_NODE: '1' } };
}
