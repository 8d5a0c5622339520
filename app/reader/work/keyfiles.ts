import { CofferError } from '../../../core/pure';

const isSameFile = (one: File, other?: File): boolean =>
  one.name === other?.name && one.size === other.size && one.lastModified === other.lastModified;

/**
 * The keyfiles among all that lies under a chosen folder. As in Coffer, subfolders, hidden files and the container do
 * not count. Throws 'keyfile-folder-empty'.
 */
export function keyfilesInFolder(files: File[], container?: File): File[] {
  const keyfiles = files.filter(
    (file) =>
      file.webkitRelativePath.split('/').length === 2 && !file.name.startsWith('.') && !isSameFile(file, container),
  );
  if (keyfiles.length > 0) return keyfiles;
  throw new CofferError('keyfile-folder-empty', { path: files[0]?.webkitRelativePath.split('/')[0] ?? '' });
}
