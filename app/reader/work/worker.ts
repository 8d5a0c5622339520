// The worker that holds the volume and its key. The page never sees a key.
import '../../../core/reader/globals';
import { withSecret } from '../../../core/base/secret';
import { toFailure, type Progress } from '../../../core/pure';
import type { FileTree } from '../../../core/reader/file-tree';
import { openContainer, type ReaderVolume } from '../../../core/reader/open';
import { bytesToSave, planSave } from '../../../core/reader/saving';
import { searchNames } from '../../../core/reader/search';
import type { Bytes, Calls, Reply, Request } from './protocol';

interface Context {
  signal: AbortSignal;
  onProgress(progress: Progress): void;
}

type Handlers = {
  [Name in keyof Calls]: (argument: Calls[Name][0], context: Context) => Calls[Name][1] | Promise<Calls[Name][1]>;
};

let volume: ReaderVolume | undefined;
let partition: number | undefined;
let files: FileTree;
let saving: AsyncGenerator<Bytes>;
const running = new Map<number, AbortController>();

const HANDLERS: Handlers = {
  async open(request, context) {
    volume = await withSecret(request.password, () => openContainer(request, context));
    return volume.facts;
  },
  choosePartition(wanted) {
    if (wanted === partition) return;
    files = volume!.filesOf(wanted);
    partition = wanted;
  },
  list: (path) => files.list(path),
  search: (query, { signal }) => searchNames(files, query, signal),
  async readStart({ path, most }, { signal }) {
    const file = files.find(path);
    const bytes = new Uint8Array(Math.min(most, file.size));
    let done = 0;
    for await (const piece of files.read(file, most)) {
      signal.throwIfAborted();
      bytes.set(piece, done);
      done += piece.length;
    }
    return bytes;
  },
  planSave: (path, { signal }) => planSave(files, path, signal),
  startSave(path) {
    saving = bytesToSave(files, path);
  },
  nextChunk: async () => (await saving.next()).value,
};

const reply = (message: Reply, transfer: Transferable[] = []): void => postMessage(message, { transfer });

async function answer({ id, name, argument }: Request & { kind: 'call' }): Promise<void> {
  const controller = new AbortController();
  running.set(id, controller);
  try {
    const onProgress = (progress: Progress): void => reply({ id, progress });
    const result = await HANDLERS[name](argument as never, { signal: controller.signal, onProgress });
    reply({ id, result }, result instanceof Uint8Array ? [result.buffer] : []);
  } catch (error) {
    reply({ id, failure: toFailure(error) });
  } finally {
    running.delete(id);
  }
}

function lock(): void {
  for (const controller of running.values()) controller.abort();
  volume?.close();
  volume = undefined;
}

addEventListener('message', ({ data: request }: MessageEvent<Request>) => {
  if (request.kind === 'call') void answer(request);
  else if (request.kind === 'cancel') running.get(request.id)?.abort();
  else lock();
});
