import { existsSync } from 'node:fs';
import { installedFile } from '../../native/addon/load';

/**
 * Returns the Node program, and its environment, with which to start Coffer's other processes. Under Electron that is
 * the Node that the package includes, or else Electron itself acting as Node.
 */
export function ownNode(): { program: string; env: Record<string, string> } {
  if (!process.versions.electron) return { program: process.execPath, env: {} };
  const carried = installedFile('node');
  if (existsSync(carried)) return { program: carried, env: {} };
  return { program: process.execPath, env: { ELECTRON_RUN_AS_NODE: '1' } };
}
