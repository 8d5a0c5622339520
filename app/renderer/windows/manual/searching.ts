import { useEffect, type RefObject } from 'react';

/** Case is ignored, and a line break counts as a space. */
const patternOf = (query: string): RegExp =>
  new RegExp(
    query
      .trim()
      .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
      .replace(/\s+/g, '\\s+'),
    'gi',
  );

const wordsOf = (markdown: string): string =>
  markdown
    .replace(/!\[.*?\]\(.*?\)/g, '')
    .replace(/\[([^\]]*)\]\(.*?\)/g, '$1')
    .replace(/\*\*|`/g, '');

/** Counts how often `query` occurs in the visible text of a page, whatever its case. */
export const countMatches = (markdown: string, query: string): number =>
  wordsOf(markdown).match(patternOf(query))?.length ?? 0;

/** Returns a DOM range for each match of `query` under `root`. A match may run across elements. */
function rangesIn(root: HTMLElement, query: string): Range[] {
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  const pieces: { node: Node; start: number }[] = [];
  let text = '';
  while (walker.nextNode()) {
    pieces.push({ node: walker.currentNode, start: text.length });
    text += walker.currentNode.textContent;
  }
  return [...text.matchAll(patternOf(query))].map(({ index, 0: { length } }) => {
    const first = pieces.findLast(({ start }) => start <= index)!;
    const last = pieces.findLast(({ start }) => start < index + length)!;
    const range = new Range();
    range.setStart(first.node, index - first.start);
    range.setEnd(last.node, index + length - last.start);
    return range;
  });
}

/** Marks every match on the page, and scrolls to the one numbered `current`. */
export function useHighlights(
  article: RefObject<HTMLElement | null>,
  page: string,
  query: string,
  current: number,
): void {
  useEffect(() => {
    const ranges = query.trim() ? rangesIn(article.current!, query) : [];
    const shown = ranges.slice(current, current + 1);
    CSS.highlights.set('found', new Highlight(...ranges)).set('current', new Highlight(...shown));
    shown[0]?.startContainer.parentElement?.scrollIntoView({ block: 'center' });
  }, [article, page, query, current]);
}
