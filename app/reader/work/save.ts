import { CofferError, type Progress } from '../../../core/pure';
import type { Entry } from '../../../core/reader/file-tree';
import { UniqueNames } from '../../../core/reader/names';
import type { SavePlan } from '../../../core/reader/saving';
import { chooseDestination, type Destination } from './destinations';
import type { Session } from './session';

const REPORT_MS = 500;

export type Saveable = Pick<Entry, 'path' | 'isFolder'>;

export interface Saved extends SavePlan {
  name: string;
}

interface Watch {
  signal: AbortSignal;
  /** First called once the user has chosen where to save. */
  onProgress(progress?: Progress): void;
}

/** It is never the container's own name, since the browser empties the file that the user agrees to replace. */
function suggestedName({ path, isFolder }: Saveable, container: string): string {
  const names = new UniqueNames();
  names.take(container);
  const name = path.at(-1) ?? container.replace(/(?<=.)\.[^.]*$/, '');
  return names.take(isFolder ? `${name}.zip` : name);
}

async function copy(session: Session, to: Destination, total: number, { signal, onProgress }: Watch): Promise<void> {
  let done = 0;
  let reported = -Infinity;
  const next = (): Promise<Uint8Array<ArrayBuffer> | undefined> => session.call('nextChunk', undefined, { signal });
  for (let chunk = await next(); chunk;) {
    done += chunk.length;
    [chunk] = await Promise.all([next(), to.write(chunk)]);
    if (performance.now() - reported < REPORT_MS) continue;
    reported = performance.now();
    onProgress({ phase: 'writing', done, total });
  }
  signal.throwIfAborted();
  if (done !== total) throw new CofferError('io-error', { path: to.name, reason: 'EOF' });
  onProgress({ phase: 'flushing' });
  await to.finish();
}

/**
 * Saves a file, or a folder as a zip archive. Throws 'too-large-for-browser' before anything is written, 'cancelled',
 * AbortError, or the error of the volume or the disk. A save that fails leaves no file.
 */
export async function save(session: Session, what: Saveable, container: string, watch: Watch): Promise<Saved> {
  const makePlan = (): Promise<SavePlan> => session.call('planSave', what.path, { signal: watch.signal });
  // A damaged file is refused before the user is asked. Going through a folder could outlast the right to ask.
  const early = what.isFolder ? undefined : await makePlan();
  const destination = await chooseDestination(suggestedName(what, container));
  const { name, limit } = destination;
  try {
    watch.onProgress();
    const plan = early ?? (await makePlan());
    if (plan.bytes > limit) {
      throw new CofferError('too-large-for-browser', { path: name, size: plan.bytes, maximum: limit });
    }
    await session.call('startSave', what.path);
    await copy(session, destination, plan.bytes, watch);
    return { ...plan, name };
  } catch (error) {
    // If the disk is gone, discarding fails too, and the first error is the one that explains it.
    await Promise.allSettled([destination.discard()]);
    throw error;
  }
}
