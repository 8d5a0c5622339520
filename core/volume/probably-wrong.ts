// A wrong password is certain only when every key derivation has missed, but it is probable long before that.
import type { Operation } from '../base/operation';
import { wipeOpened, type OpenedHeader } from './header-search';

/**
 * Runs `search`, which may be several searches for one typed password, and returns its result. From the first report
 * that the password is probably wrong, all later ones say so too, and the caller's `whileProbablyWrong` runs beside the
 * search. Throws what either of them throws.
 */
export async function tellingIfProbablyWrong(
  password: Uint8Array,
  caller: Operation,
  search: (operation: Operation) => Promise<OpenedHeader | null>,
): Promise<OpenedHeader | null> {
  const givenUp = new AbortController();
  const signal = AbortSignal.any([givenUp.signal, ...(caller.signal ? [caller.signal] : [])]);
  let probablyWrong = false;
  let beside: Promise<void> | undefined;
  const searching: Promise<OpenedHeader | null> = search({
    ...caller,
    signal,
    onProgress(progress) {
      if (progress.phase !== 'unlocking') return caller.onProgress?.(progress);
      if (progress.probablyWrong && !probablyWrong) {
        probablyWrong = true;
        // A failure of the search is thrown below.
        const opens = Promise.allSettled([searching]).then(([end]) => end.status === 'fulfilled' && end.value !== null);
        beside = caller.whileProbablyWrong?.(password, opens).catch((error: unknown) => givenUp.abort(error));
      }
      caller.onProgress?.({ ...progress, probablyWrong });
    },
  });
  const opened = await searching.finally(() => beside);
  if (opened && givenUp.signal.aborted) wipeOpened(opened);
  givenUp.signal.throwIfAborted();
  return opened;
}
