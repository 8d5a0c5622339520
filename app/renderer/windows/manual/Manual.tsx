import { FluentProvider, Input, Link, makeStyles, Tab, TabList, tokens } from '@fluentui/react-components';
import { Search20Regular } from '@fluentui/react-icons';
import { memo, useCallback, useEffect, useRef, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import Markdown, { type Components } from 'react-markdown';
import remarkGfm from 'remark-gfm';
import { call, onEvent } from '../../frame/bridge';
import { useWindowTitle } from '../../frame/hooks';
import { Hint, Stack } from '../../parts/layout';
import type { WindowProps } from '../window-props';
import { countMatches, useHighlights } from './searching';

const nameOf = (path: string): string => path.replace(/^.*\/|\.md(#.*)?$/g, '');
const byName = (files: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(files).map(([path, value]) => [nameOf(path), value]));

const PAGES = byName(import.meta.glob('../../../../docs/*.md', { query: '?raw', import: 'default', eager: true }));
const IMAGES = byName(
  import.meta.glob('../../../../docs/images/*.png', { query: '?url', import: 'default', eager: true }),
);
/** In the order of the contents page. */
const ORDER = ['README', ...Array.from(PAGES.README.matchAll(/\]\(([\w-]+)\.md\)/g), ([, name]) => name)];

const useStyles = makeStyles({
  window: { display: 'grid', gridTemplateColumns: '250px minmax(0, 1fr)', blockSize: '100%' },
  contents: { padding: '12px 8px', overflowY: 'auto', backgroundColor: tokens.colorNeutralBackground3 },
  page: {
    padding: '24px 36px',
    overflowY: 'auto',
    fontSize: '14px',
    lineHeight: '22px',
    // The manual is in English, whichever way the window's language runs.
    textAlign: 'start',
    userSelect: 'text',
    outlineStyle: 'none',
    '> *': { maxInlineSize: '760px' },
    '& :is(p, table, pre, h1)': { marginBlock: '0 14px' },
    '& h2': { marginBlock: '26px 10px' },
    '& img': { maxInlineSize: '100%', borderRadius: '8px', border: `1px solid ${tokens.colorNeutralStroke2}` },
    '& code': { fontFamily: tokens.fontFamilyMonospace, fontSize: '13px' },
    '& pre': {
      padding: '10px 14px',
      borderRadius: '6px',
      whiteSpace: 'pre-wrap',
      backgroundColor: tokens.colorNeutralBackground3,
    },
    '& table': { borderCollapse: 'collapse' },
    '& :is(td, th)': {
      padding: '4px 12px 4px 0',
      textAlign: 'start',
      verticalAlign: 'top',
      borderBottom: `1px solid ${tokens.colorNeutralStroke2}`,
    },
  },
});

const PageText = memo(function PageText({ page, onLink }: { page: string; onLink(page: string): void }): ReactNode {
  const components: Components = {
    // Only pages of the manual are links: the window reaches nothing else.
    a: ({ href = '', children }) =>
      PAGES[nameOf(href)] ? (
        <Link inline onClick={() => onLink(nameOf(href))}>
          {children}
        </Link>
      ) : (
        children
      ),
    img: ({ src = '', alt }) => <img src={IMAGES[nameOf(src)]} alt={alt} />,
  };
  return (
    <Markdown remarkPlugins={[remarkGfm]} components={components}>
      {PAGES[page]}
    </Markdown>
  );
});

/** The window that shows and searches the manual, starting at the page in `parameters`. */
export default function Manual({ parameters }: WindowProps): ReactNode {
  const { t, i18n } = useTranslation('main');
  const styles = useStyles();
  const [{ page, match }, setPlace] = useState({ page: String(parameters.page ?? 'README'), match: 0 });
  const [query, setQuery] = useState('');
  const article = useRef<HTMLElement>(null);
  const search = useRef<HTMLInputElement>(null);
  const pagesWith = (words: string): string[] =>
    ORDER.filter((name) => !words.trim() || countMatches(PAGES[name], words) > 0);
  const listed = pagesWith(query);
  const searching = query.trim() !== '';
  const total = searching ? listed.reduce((sum, name) => sum + countMatches(PAGES[name], query), 0) : 0;
  const show = useCallback((name: string) => setPlace({ page: name, match: 0 }), []);
  useWindowTitle(t('commands.manual'));
  useHighlights(article, page, query, match);
  useEffect(
    () =>
      onEvent('reopened', (wanted) => {
        setQuery('');
        show(String(wanted.page ?? 'README'));
      }),
    [show],
  );
  useEffect(() => {
    const listening = new AbortController();
    addEventListener(
      'keydown',
      ({ ctrlKey, code }) => {
        if (code === 'Escape' && !search.current?.value) void call('closeWindow');
        if (ctrlKey && code === 'KeyF') search.current?.select();
      },
      listening,
    );
    return () => listening.abort();
  }, [search]);

  function find(words: string): void {
    const found = pagesWith(words);
    setQuery(words);
    show(found.includes(page) ? page : (found[0] ?? page));
  }

  function findNext(): void {
    if (total === 0) return;
    if (match + 1 < countMatches(PAGES[page], query)) setPlace({ page, match: match + 1 });
    else show(listed[(listed.indexOf(page) + 1) % listed.length]);
  }

  return (
    <main className={styles.window} dir="ltr">
      <Stack gap={8} className={styles.contents}>
        <Stack role="search" gap={4} dir={i18n.dir()}>
          <Input
            ref={search}
            type="search"
            aria-label={t('search.label')}
            placeholder={t('search.label')}
            contentBefore={<Search20Regular />}
            value={query}
            onChange={(_event, { value }) => find(value)}
            onKeyDown={({ key }) => {
              if (key === 'Enter') findNext();
            }}
          />
          <Hint role="status">{searching && t(total > 0 ? 'search.found' : 'search.none', { number: total })}</Hint>
        </Stack>
        <FluentProvider dir="ltr" lang="en" style={{ background: 'none' }}>
          <TabList vertical selectedValue={page} onTabSelect={(_event, { value }) => show(String(value))}>
            {listed.map((name) => (
              <Tab key={name} value={name} style={{ textAlign: 'start' }}>
                {/^# (.*)/.exec(PAGES[name])?.[1]}
              </Tab>
            ))}
          </TabList>
        </FluentProvider>
      </Stack>
      <article key={page} ref={article} lang="en" className={styles.page} tabIndex={0}>
        <PageText page={page} onLink={show} />
      </article>
    </main>
  );
}
