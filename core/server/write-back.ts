// Getting out of the kernel what programs have written, before a dismount that does not wait for them.
import { findMappedFiles } from '../os/holders';
import { tryProgram } from '../os/programs';

const FILES_AT_ONCE = 100;

/**
 * Syncs the filesystem at `directory` and its memory-mapped files. It runs `sync` as a child process, because a thread
 * of this process that waited for this process's own FUSE mount could not be killed.
 */
export async function writeBack(directory: string): Promise<void> {
  await tryProgram('sync', ['--file-system', '--', directory]);
  // On FUSE that starts the write-back of shared mappings, but only a file's own sync waits for it.
  const files = findMappedFiles(directory);
  while (files.length > 0) await tryProgram('sync', ['--', ...files.splice(0, FILES_AT_ONCE)]);
}
