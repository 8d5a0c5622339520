import { Button, makeStyles, tokens } from '@fluentui/react-components';
import { Document20Regular, Folder20Filled, Image20Regular } from '@fluentui/react-icons';
import { useMemo, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Entry } from '../../../core/reader/file-tree';
import { shownName } from '../../../core/reader/names';
import { Grow, Hint, Row } from '../../renderer/parts/layout';
import { ListView, type Column } from '../../renderer/parts/ListView';
import { formatSize } from '../../text';
import { isPicture } from '../work/previews';
import { useNarrow } from './use-narrow';

/** More rows than this would make a large folder slow, and cost more memory than all the rest. */
const PAGE_ROWS = 200;

const useStyles = makeStyles({
  name: { display: 'flex', alignItems: 'center', gap: '8px', '> svg': { flexShrink: 0 } },
  text: { overflow: 'hidden', textOverflow: 'ellipsis' },
  folder: { color: tokens.colorPaletteMarigoldBorder2 },
});

interface EntryListProps {
  /** Undefined while they are being read. */
  entries?: Entry[];
  /** Whether they come from several folders. */
  showsFolders: boolean;
  empty: string;
  selected?: Entry;
  onSelect(entry?: Entry): void;
  onOpen(entry: Entry): void;
}

const nameOf = ({ path }: Entry): string => path.at(-1)!;
const keyOf = ({ path }: Entry): string => path.join('/');

function Name({ entry, onOpen }: { entry: Entry; onOpen(entry: Entry): void }): ReactNode {
  const styles = useStyles();
  const name = shownName(nameOf(entry));
  const FileIcon = isPicture(name) ? Image20Regular : Document20Regular;
  // One tap opens a folder, as people expect on a phone.
  const opensByTap = entry.isFolder && matchMedia('(pointer: coarse)').matches;
  return (
    <div className={styles.name} title={name} onClick={opensByTap ? () => onOpen(entry) : undefined}>
      {entry.isFolder ? <Folder20Filled className={styles.folder} /> : <FileIcon />}
      <bdi className={styles.text}>{name}</bdi>
    </div>
  );
}

/** Files and folders in the order of their names, folders first, a page at a time. */
export function EntryList({ entries, showsFolders, empty, selected, onSelect, onOpen }: EntryListProps): ReactNode {
  const { t, i18n } = useTranslation('reader');
  const { language } = i18n;
  const narrow = useNarrow();
  const sorted = useMemo(() => {
    const { compare } = new Intl.Collator(language, { numeric: true });
    return (entries ?? []).toSorted(
      (one, other) => Number(other.isFolder) - Number(one.isFolder) || compare(nameOf(one), nameOf(other)),
    );
  }, [entries, language]);
  const dates = useMemo(
    () => new Intl.DateTimeFormat(language, { dateStyle: 'medium', timeStyle: 'short' }),
    [language],
  );
  const [turned, setTurned] = useState<{ of: Entry[]; first: number }>();
  const first = turned?.of === sorted ? turned.first : 0;
  const rows = sorted.slice(first, first + PAGE_ROWS);

  function reveal(index: number): void {
    setTurned({ of: sorted, first: index - (index % PAGE_ROWS) });
    onSelect(sorted[index]);
  }
  function findByCharacter(character: string): Entry | undefined {
    const starts = (entry: Entry): boolean => nameOf(entry).toLowerCase().startsWith(character.toLowerCase());
    const current = selected ? sorted.indexOf(selected) : -1;
    return sorted.find((entry, index) => index > current && starts(entry)) ?? sorted.find(starts);
  }

  const columns: Column<Entry>[] = [
    { title: t('columns.name'), width: 'minmax(0, 2fr)', cell: (entry) => <Name entry={entry} onOpen={onOpen} /> },
  ];
  if (showsFolders) {
    columns.push({ title: t('columns.folder'), cell: ({ path }) => shownName(`/${path.slice(0, -1).join('/')}`) });
  }
  columns.push({
    title: t('columns.size'),
    width: 'auto',
    numeric: true,
    cell: ({ isFolder, size }) => (isFolder ? '' : formatSize(i18n, size)),
  });
  if (!narrow) {
    columns.push({ title: t('columns.modified'), width: 'auto', cell: ({ modified }) => dates.format(modified) });
  }

  const count = (number: number): string => number.toLocaleString(language);
  return (
    <>
      <ListView
        label={t('files')}
        columns={columns}
        rows={rows}
        keyOf={keyOf}
        selected={selected ? [keyOf(selected)] : []}
        onSelect={([key]) => reveal(sorted.findIndex((entry) => keyOf(entry) === key))}
        onActivate={onOpen}
        findByCharacter={findByCharacter}
        empty={empty}
        autoFocus
      />
      {sorted.length > PAGE_ROWS && (
        <Row>
          <Grow>
            <Hint role="status">
              {t('page', { first: count(first + 1), last: count(first + rows.length), total: count(sorted.length) })}
            </Hint>
          </Grow>
          <Button disabledFocusable={first === 0} onClick={() => reveal(first - PAGE_ROWS)}>
            {t('previous')}
          </Button>
          <Button disabledFocusable={first + PAGE_ROWS >= sorted.length} onClick={() => reveal(first + PAGE_ROWS)}>
            {t('next')}
          </Button>
        </Row>
      )}
    </>
  );
}
