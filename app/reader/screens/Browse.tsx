import { Button, Input, makeStyles, Select } from '@fluentui/react-components';
import { FolderZip20Regular, LockClosed20Regular, Search20Regular } from '@fluentui/react-icons';
import { useCallback, useRef, useState, type KeyboardEvent, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { cipherLabel } from '../../../core/pure';
import type { Entry, Path } from '../../../core/reader/file-tree';
import type { SearchResult } from '../../../core/reader/search';
import { Hint, Row, Stack } from '../../renderer/parts/layout';
import { Note } from '../../renderer/parts/Note';
import { formatSize } from '../../text';
import { Details } from '../parts/Details';
import { EntryList } from '../parts/EntryList';
import { Header } from '../parts/Header';
import { FailureNote, NoticeNote } from '../parts/messages';
import { SaveStatus, useSaving } from '../parts/saving';
import { Trail } from '../parts/Trail';
import { useIdle } from '../parts/use-idle';
import { useLoaded } from '../parts/use-loaded';
import { useNarrow } from '../parts/use-narrow';
import type { Unlocked } from './Unlock';

const TYPING_MS = 250;

const useStyles = makeStyles({
  main: { display: 'flex', flex: '1 1 0', flexDirection: 'column', gap: '10px' },
  panes: { display: 'grid', flex: '1 1 0', gap: '12px', gridAutoRows: 'minmax(0, 1fr)', minBlockSize: '240px' },
});

/** The open volume: its folders, a search, the selected file, and saving. */
export function Browse({ session, facts, container, onLock }: Unlocked & { onLock(isIdle: boolean): void }): ReactNode {
  const { t, i18n } = useTranslation('reader');
  const styles = useStyles();
  const narrow = useNarrow();
  const [partition, setPartition] = useState(0);
  const [folder, setFolder] = useState<Path>([]);
  const [query, setQuery] = useState('');
  const [chosen, setChosen] = useState<Path>();
  const panes = useRef<HTMLDivElement>(null);
  const saveButton = useRef<HTMLButtonElement>(null);
  const saving = useSaving(session, container);
  useIdle(() => onLock(true), saving.state.step === 'writing');

  const words = query.trim();
  const load = useCallback(
    async (signal: AbortSignal): Promise<SearchResult> => {
      await session.call('choosePartition', partition);
      if (words) return session.call('search', words, { signal });
      return { entries: await session.call('list', folder, { signal }), isCut: false, unreadable: 0 };
    },
    [session, partition, folder, words],
  );
  const { value: found, failure } = useLoaded(load, words ? TYPING_MS : 0);
  const selected =
    chosen &&
    found?.entries.find(({ path }) => path.length === chosen.length && path.every((name, at) => name === chosen[at]));

  const focusList = (): void => panes.current?.querySelector<HTMLElement>('[role=grid]')?.focus();
  function go(path: Path): void {
    // On the way up, the folder that was left stays selected, so that the keyboard goes on from there.
    setChosen(!narrow && path.length < folder.length ? folder.slice(0, path.length + 1) : undefined);
    setFolder(path);
    setQuery('');
    focusList();
  }
  function open(entry: Entry): void {
    // A file is saved only on purpose, since a download may start without a question.
    if (entry.isFolder) go(entry.path);
    else saveButton.current?.focus();
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === 'Backspace' || (event.altKey && event.key === 'ArrowUp')) {
      go(words ? folder : folder.slice(0, -1));
    }
    if (event.key === 'Escape') focusList();
  }

  let empty = t('common:phases.starting');
  if (found) empty = words ? t('noMatches') : t('emptyFolder');
  if (failure) empty = t('unreadableFolder');
  const { size, filesystem } = facts.partitions[partition];
  const count = (number: number): string => number.toLocaleString(i18n.language);
  return (
    <>
      <Header>
        <Button icon={<LockClosed20Regular />} aria-label={t('lock')} onClick={() => onLock(false)}>
          {narrow ? undefined : t('lock')}
        </Button>
      </Header>
      <main className={styles.main}>
        {facts.notices.map((notice) => (
          <NoticeNote key={notice.code} notice={notice} />
        ))}
        <Row>
          {facts.partitions.length > 1 && (
            <Select
              aria-label={t('partitions')}
              value={partition}
              disabled={!saving.canStart}
              onChange={(_event, { value }) => {
                setPartition(Number(value));
                go([]);
              }}
            >
              {facts.partitions.map(({ number }, index) => (
                <option key={number} value={index}>
                  {t('partition', { number })}
                </option>
              ))}
            </Select>
          )}
          <Trail root={container} path={words ? [] : folder} onGo={go} />
          <Input
            type="search"
            style={{ flex: narrow ? '1 1 120px' : '0 1 240px' }}
            aria-label={t('search')}
            placeholder={t('search')}
            autoComplete="off"
            spellCheck={false}
            contentBefore={<Search20Regular />}
            value={query}
            onChange={(_event, { value }) => setQuery(value)}
            onKeyDown={({ key }) => ['Enter', 'ArrowDown'].includes(key) && focusList()}
          />
          <Button
            icon={<FolderZip20Regular />}
            aria-label={t('saveFolder')}
            disabledFocusable={!saving.canStart || words !== '' || !found}
            onClick={() => saving.start({ path: folder, isFolder: true })}
          >
            {narrow ? undefined : t('saveFolder')}
          </Button>
        </Row>
        {failure && <FailureNote failure={failure} />}
        {found?.isCut && <Note warning>{t('manyMatches', { number: count(found.entries.length) })}</Note>}
        {found && found.unreadable > 0 && <Note warning>{t('unsearched', { number: count(found.unreadable) })}</Note>}
        <div
          ref={panes}
          className={styles.panes}
          style={{ gridTemplateColumns: narrow ? 'minmax(0, 1fr)' : 'minmax(0, 3fr) minmax(0, 2fr)' }}
          onKeyDown={onKeyDown}
        >
          <Stack gap={8}>
            <EntryList
              entries={found?.entries}
              showsFolders={words !== ''}
              empty={empty}
              selected={selected}
              onSelect={(entry) => setChosen(entry?.path)}
              onOpen={open}
            />
          </Stack>
          {(selected || !narrow) && (
            <Details
              session={session}
              entry={selected}
              canSave={saving.canStart}
              saveButton={saveButton}
              onSave={saving.start}
              onClose={narrow ? () => setChosen(undefined) : undefined}
            />
          )}
        </div>
        <SaveStatus saving={saving} />
        <Hint>{[t('readOnly'), cipherLabel(facts.cipher), filesystem, formatSize(i18n, size)].join(' · ')}</Hint>
      </main>
    </>
  );
}
