import { Link, makeStyles, Tab, TabList, tokens } from '@fluentui/react-components';
import { useEffect, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import Markdown, { type Components } from 'react-markdown';
import remarkGfm from 'remark-gfm';
import { onEvent } from '../../frame/bridge';
import { useWindowTitle } from '../../frame/hooks';
import type { WindowProps } from '../window-props';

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
  window: { display: 'grid', gridTemplateColumns: 'auto minmax(0, 1fr)', blockSize: '100%' },
  contents: { padding: '12px 8px', overflowY: 'auto', backgroundColor: tokens.colorNeutralBackground3 },
  page: {
    padding: '24px 36px',
    overflowY: 'auto',
    fontSize: '14px',
    lineHeight: '22px',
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

export default function Manual({ parameters }: WindowProps): ReactNode {
  const { t } = useTranslation('main');
  const styles = useStyles();
  const [page, setPage] = useState(String(parameters.page ?? 'README'));
  useWindowTitle(t('commands.manual'));
  useEffect(() => onEvent('reopened', (wanted) => setPage(String(wanted.page ?? 'README'))), []);
  const components: Components = {
    // Only pages of the manual are links: the window reaches nothing else.
    a: ({ href = '', children }) =>
      PAGES[nameOf(href)] ? (
        <Link inline onClick={() => setPage(nameOf(href))}>
          {children}
        </Link>
      ) : (
        children
      ),
    img: ({ src = '', alt }) => <img src={IMAGES[nameOf(src)]} alt={alt} />,
  };
  return (
    <main className={styles.window} lang="en" dir="ltr">
      <TabList
        vertical
        className={styles.contents}
        selectedValue={page}
        onTabSelect={(_event, { value }) => setPage(String(value))}
      >
        {ORDER.map((name) => (
          <Tab key={name} value={name}>
            {/^# (.*)/.exec(PAGES[name])?.[1]}
          </Tab>
        ))}
      </TabList>
      <article key={page} className={styles.page} tabIndex={0}>
        <Markdown remarkPlugins={[remarkGfm]} components={components}>
          {PAGES[page]}
        </Markdown>
      </article>
    </main>
  );
}
