import { dirname } from 'node:path';
import { XMLParser } from 'fast-xml-parser';

const BOOKMARK = /[ \t]*<bookmark\s[^>]*?(?:\/>|>[^]*?<\/bookmark>)\n?/g;
const parser = new XMLParser({ ignoreAttributes: false, attributeNamePrefix: '' });

/** The path that a bookmark element points to, or '' if it is not a well-formed file:// address. */
function pathIn(bookmark: string): string {
  try {
    const address = String(parser.parse(bookmark).bookmark.href);
    return decodeURIComponent(/^file:\/\/[^/]*(.*)/s.exec(address)?.[1] ?? '');
  } catch {
    return '';
  }
}

/**
 * Returns the text of an XBEL file, the desktop's list of recent files, without the entries for `paths` and their
 * folders. The rest belongs to other programs, and is kept byte for byte.
 */
export function withoutBookmarks(xbel: string, paths: string[]): string {
  const unwanted = new Set(paths.flatMap((path) => [path, dirname(path)]));
  return xbel.replace(BOOKMARK, (bookmark) =>
    unwanted.has(pathIn(bookmark).replace(/(?<=.)\/$/, '')) ? '' : bookmark,
  );
}
