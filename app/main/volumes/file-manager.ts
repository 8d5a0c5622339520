import { shell } from 'electron';
import { CofferError } from '../../../core';
import { mountedVolumes } from './slots';

/** Takes a slot and not a path, so that a window cannot have any other file opened. */
export function openInFileManager(slot: number): void {
  const directory = mountedVolumes().find((volume) => volume.slot === slot)?.directory;
  if (!directory) throw new CofferError('not-mounted');
  // Not awaited: with some file managers it settles only when their window is closed.
  void shell.openPath(directory);
}
