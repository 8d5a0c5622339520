// Whole trees of files as maps, for comparing them.
import { openFiles } from '../open';
import { Pace } from '../pacing';
import { Scanner, walk } from '../scan';

/** Path → contents, a link's target, or null for a folder. Throws if anything cannot be read. */
export async function snapshotOf(device) {
  await using files = await openFiles(device);
  const scanner = new Scanner(files, new Pace({}, 'listing'));
  const snapshot = new Map();
  for (const { item, path } of walk(await scanner.all())) {
    const bytes = item.kind === 'file' ? Buffer.alloc(item.size) : null;
    if (bytes) await files.open(item).read(bytes, 0);
    snapshot.set(path, item.target === undefined ? bytes : Buffer.from(`-> ${item.target}`));
  }
  if (scanner.problems.length > 0) throw new Error(JSON.stringify(scanner.problems));
  return snapshot;
}
