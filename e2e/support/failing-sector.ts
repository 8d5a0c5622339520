import fs from 'node:fs';
import { join } from 'node:path';
import { runPeer } from '../../core/filesystem/testing/peers';
import { ROOT } from '../../scripts/lib/run.js';

/**
 * Builds a library to preload, with which a sector of `path` stalls while the sandbox has a file `slow`, and fails while
 * it has `bad`. Returns the library's path.
 */
export function failingSector(box, path, offset) {
  const macros = [
    `-DINODE=${fs.statSync(path).ino}`,
    `-DOFFSET=${offset}`,
    `-DSLOW="${box.path('slow')}"`,
    `-DBAD="${box.path('bad')}"`,
  ];
  const library = box.path('sector.so');
  runPeer('cc', '-shared', '-fPIC', ...macros, '-o', library, join(ROOT, 'e2e/fixtures/failing-sector.c'));
  return library;
}
