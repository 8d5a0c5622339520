import { breathing } from './breathing';
import type { Entry, FileTree } from './file-tree';

const MAX_MATCHES = 2000;

export interface SearchResult {
  entries: Entry[];
  /** There are more matches than `entries` holds. */
  isCut: boolean;
  /** How many folders could not be searched. */
  unreadable: number;
}

/** Drops what people do not type alike: case, accents, and how a system composes its letters. */
const plain = (text: string): string =>
  text
    .normalize('NFKD')
    .replace(/\p{Mn}/gu, '')
    .toLowerCase();

/** Finds the files and folders whose name has every word of `query`. Throws as `FileTree` does, or the signal's reason. */
export async function searchNames(files: FileTree, query: string, signal?: AbortSignal): Promise<SearchResult> {
  const words = plain(query).split(/[\s*]+/);
  const result: SearchResult = { entries: [], isCut: false, unreadable: 0 };
  for await (const { path, isFolder, size, modified, isUnreadable } of breathing(files.walk([]), signal)) {
    if (isUnreadable) result.unreadable++;
    const name = plain(path.at(-1)!);
    if (!words.every((word) => name.includes(word))) continue;
    if (result.entries.length === MAX_MATCHES) return { ...result, isCut: true };
    result.entries.push({ path, isFolder, size, modified });
  }
  return result;
}
