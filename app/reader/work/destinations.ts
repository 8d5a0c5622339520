// Where a saved file goes: straight to the disk where the browser allows that, and otherwise into a download.
import { CofferError } from '../../../core/pure';
import type { Bytes } from './protocol';

/** A download is gathered in memory first. */
export const DOWNLOAD_LIMIT = 1024 ** 3;
/** The browser may ask where to save before it reads the download. */
const DOWNLOAD_KEPT_MS = 60_000;

export interface Destination {
  name: string;
  /** The most bytes that it takes. */
  limit: number;
  write(bytes: Bytes): Promise<void>;
  finish(): Promise<void>;
  /** Leaves nothing of what was written. */
  discard(): Promise<void>;
}

type SaveHandle = FileSystemFileHandle & { remove(): Promise<void> };
const browser = window as { showSaveFilePicker?(options: { suggestedName: string }): Promise<SaveHandle> };

/** Whether the browser can write a file of any size. */
export const canStream = (): boolean => browser.showSaveFilePicker !== undefined;

function download(name: string): Destination {
  const parts: Blob[] = [];
  return {
    name,
    limit: DOWNLOAD_LIMIT,
    async write(bytes) {
      parts.push(new Blob([bytes]));
    },
    async finish() {
      // With any other type, a browser might show the file instead of saving it.
      const href = URL.createObjectURL(new Blob(parts.splice(0), { type: 'application/octet-stream' }));
      Object.assign(document.createElement('a'), { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_KEPT_MS);
    },
    async discard() {
      parts.length = 0;
    },
  };
}

function stream(handle: SaveHandle): Destination {
  let opened: FileSystemWritableFileStream | undefined;
  const writing = async (step: (writable: FileSystemWritableFileStream) => Promise<void>): Promise<void> => {
    try {
      opened ??= await handle.createWritable();
      await step(opened);
    } catch (error) {
      const { name: reason } = error as Error;
      throw new CofferError(reason === 'QuotaExceededError' ? 'host-full' : 'io-error', { path: handle.name, reason });
    }
  };
  return {
    name: handle.name,
    limit: Infinity,
    write: (bytes) => writing((writable) => writable.write(bytes)),
    finish: () => writing((writable) => writable.close()),
    async discard() {
      await opened?.abort();
      // The browser made an empty file when the name was chosen, which would pass for the saved one.
      if ((await handle.getFile()).size === 0) await handle.remove();
    },
  };
}

/** Asks where to save, if the browser can. It must follow a click or a key closely. Throws AbortError if the user declines. */
export async function chooseDestination(name: string): Promise<Destination> {
  if (!browser.showSaveFilePicker) return download(name);
  try {
    return stream(await browser.showSaveFilePicker({ suggestedName: name }));
  } catch (error) {
    // An administrator can forbid pages to write files, and still allow downloads.
    if (['SecurityError', 'NotAllowedError'].includes((error as Error).name)) return download(name);
    throw error;
  }
}
