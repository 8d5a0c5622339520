// Gives a volume's latest status to whoever connects, from a thread that answers even while the main thread is blocked.
import { bound, type Handle } from './load';

export type StatusCacheHandle = Handle<'statusCache'>;

interface StatusCacheAddon {
  /** Owns `listenerFd`, and answers on it for as long as the process runs. */
  serveStatusCache(listenerFd: number): StatusCacheHandle;
  updateStatusCache(statusCache: StatusCacheHandle, text: string): void;
}

export const { serveStatusCache, updateStatusCache } = bound<StatusCacheAddon>();
