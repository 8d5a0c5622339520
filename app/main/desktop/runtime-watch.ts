// Watches the runtime folder, also after a cleaner of temporary files has removed it.
import { watch, type FSWatcher } from 'node:fs';
import { runtimeFolder } from '../../../core';

/** A slot's folder appears a moment before its server answers, and several events come for one change. */
const DEBOUNCE_MS = 150;
const RETRY_MS = 3000;

/**
 * Calls `onChange` soon after each change in the runtime folder, which is created again if it has been removed. Throws
 * if the folder cannot be watched at first.
 */
export function watchRuntimeFolder(onChange: () => void): void {
  let timer: NodeJS.Timeout | undefined;
  const renewIn = (milliseconds: number): void => {
    clearTimeout(timer);
    timer = setTimeout(renew, milliseconds);
  };
  const start = (): FSWatcher =>
    watch(runtimeFolder(), () => renewIn(DEBOUNCE_MS)).on('error', () => renewIn(DEBOUNCE_MS));
  let watcher = start();

  function renew(): void {
    watcher.close();
    try {
      watcher = start();
      onChange();
    } catch {
      // The program that cleans temporary files may still be removing the folder.
      renewIn(RETRY_MS);
    }
  }
}
