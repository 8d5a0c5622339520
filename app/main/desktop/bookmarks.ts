import { dirname } from 'node:path';

const BOOKMARK = /[ \t]*<bookmark\s[^>]*?(?:\/>|>[^]*?<\/bookmark>)\n?/g;
const ENTITIES: Record<string, string> = { amp: '&', apos: "'", quot: '"', lt: '<', gt: '>' };

function pathIn(bookmark: string): string {
  const [, , address = ''] = /\shref=(["'])file:\/\/[^/]*(.*?)\1/.exec(bookmark) ?? [];
  try {
    return decodeURIComponent(address.replace(/&(\w+);/g, (entity, name: string) => ENTITIES[name] ?? entity));
  } catch {
    return '';
  }
}

/** An XBEL file without its entries for `paths` and their folders. All else, which is other programs', stays to the byte. */
export function withoutBookmarks(xbel: string, paths: string[]): string {
  const unwanted = new Set(paths.flatMap((path) => [path, dirname(path)]));
  return xbel.replace(BOOKMARK, (bookmark) =>
    unwanted.has(pathIn(bookmark).replace(/(?<=.)\/$/, '')) ? '' : bookmark,
  );
}
