// The messages between the page and the worker that holds the volume.
import type { Failure, Progress } from '../../../core/pure';
import type { Entry, Path } from '../../../core/reader/file-tree';
import type { OpenRequest, VolumeFacts } from '../../../core/reader/open';
import type { SavePlan } from '../../../core/reader/saving';
import type { SearchResult } from '../../../core/reader/search';

export type Bytes = Uint8Array<ArrayBuffer>;

/** Each call's argument and result. */
export interface Calls {
  open: [OpenRequest, VolumeFacts];
  /** The calls below are about the partition that was chosen last. */
  choosePartition: [number, void];
  list: [Path, Entry[]];
  search: [string, SearchResult];
  readStart: [{ path: Path; most: number }, Bytes];
  planSave: [Path, SavePlan];
  /** There is one save at a time. `nextChunk` gives its bytes, and undefined at the end. */
  startSave: [Path, void];
  nextChunk: [undefined, Bytes | undefined];
}

export type Request =
  | { kind: 'call'; id: number; name: keyof Calls; argument: unknown }
  | { kind: 'cancel'; id: number }
  | { kind: 'lock' };

export type Reply = { id: number } & ({ progress: Progress } | { result: unknown } | { failure: Failure });
