import { Button, tokens } from '@fluentui/react-components';
import { ArrowUp20Regular, Document20Regular, Folder20Filled, Link20Regular } from '@fluentui/react-icons';
import { useMemo, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { losesData, type FileList, type ListedFile } from '../../../../core/pure';
import { formatSize } from '../../../text';
import type { DialogProps } from '../../frame/dialogs';
import { useForgetting } from '../../frame/forgetting';
import { pickFolder } from '../../frame/pickers';
import { Check } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { PathField } from '../../parts/fields';
import { Grow, Hint, Row } from '../../parts/layout';
import { ListView, type Column } from '../../parts/ListView';
import { Note } from '../../parts/Note';

/** The list draws every row, so a larger folder shows only its first. Extracting it still takes all. */
const MOST_ROWS = 2000;

export interface ExtractChoice {
  folder: string;
  /** Empty for the whole volume. */
  paths: string[];
  outsideLinks: boolean;
}

const parentOf = (path: string): string => path.slice(0, Math.max(path.lastIndexOf('/'), 0));

function NameCell({ path, kind }: ListedFile): ReactNode {
  const Icon = kind === 'link' ? Link20Regular : Document20Regular;
  return (
    <span style={{ display: 'flex', alignItems: 'center', gap: 8 }}>
      <span style={{ display: 'flex', flex: 'none' }}>
        {kind === 'folder' ? <Folder20Filled color={tokens.colorBrandForeground1} /> : <Icon />}
      </span>
      <bdi>{path.slice(path.lastIndexOf('/') + 1)}</bdi>
    </span>
  );
}

/** Lets the user look through a volume's files, and choose which to extract and where to. */
export default function ExtractDialog({
  path,
  list,
  close,
}: { path: string; list: FileList } & DialogProps<ExtractChoice>): ReactNode {
  const { t, i18n } = useTranslation('files');
  const [shown, setShown] = useState('');
  const [selected, setSelected] = useState<string[]>([]);
  const [folder, setFolder] = useState('');
  const [outsideLinks, setOutsideLinks] = useState(false);
  useForgetting(close);
  const rows = useMemo(() => {
    const inFolder = list.files.filter((file) => parentOf(file.path) === shown);
    return [...inFolder.filter(({ kind }) => kind === 'folder'), ...inFolder.filter(({ kind }) => kind !== 'folder')];
  }, [list, shown]);

  function show(next: string): void {
    setShown(next);
    setSelected([]);
  }

  const columns: Column<ListedFile>[] = [
    { title: t('window.name'), cell: NameCell },
    {
      title: t('main:columns.size'),
      width: 'auto',
      numeric: true,
      cell: ({ kind, size }) => (kind === 'file' ? formatSize(i18n, size) : ''),
    },
    {
      title: t('window.modified'),
      width: 'auto',
      cell: ({ modified }) =>
        new Date(modified).toLocaleString(i18n.language, { dateStyle: 'medium', timeStyle: 'short' }),
    },
  ];
  const whole = shown === '' ? [] : [shown];
  return (
    <DialogFrame
      title={t('window.extractTitle')}
      subject={path}
      width={680}
      onCancel={close}
      onSubmit={() => close({ folder, outsideLinks, paths: selected.length > 0 ? selected : whole })}
      submitLabel={t(selected.length > 0 ? 'window.extractSelected' : 'window.extractAll')}
      submitDisabled={folder === ''}
    >
      <Row>
        <Button
          icon={<ArrowUp20Regular />}
          aria-label={t('window.up')}
          title={t('window.up')}
          disabledFocusable={shown === ''}
          onClick={() => show(parentOf(shown))}
        />
        <Grow>
          <p role="status" style={{ overflowWrap: 'anywhere' }}>
            <bdi dir="ltr">/{shown}</bdi>
          </p>
        </Grow>
        <Button disabledFocusable={selected.length === 0} onClick={() => setSelected([])}>
          {t('window.selectNone')}
        </Button>
      </Row>
      <ListView
        multiple
        label={t('window.files')}
        height={210}
        columns={columns}
        rows={rows.slice(0, MOST_ROWS)}
        keyOf={(file) => file.path}
        selected={selected}
        onSelect={setSelected}
        onActivate={(file) => {
          if (file.kind === 'folder') show(file.path);
        }}
        empty={t('window.emptyFolder')}
      />
      {rows.length > MOST_ROWS && <Hint>{t('window.more', { number: rows.length - MOST_ROWS })}</Hint>}
      {list.problems.some(losesData) && <Note warning>{t('window.partlyListed')}</Note>}
      <PathField
        label={t('window.extractTo')}
        value={folder}
        sources={[{ label: t('window.selectFolder'), pick: (near) => pickFolder(t('window.extractTo'), near) }]}
        onChange={setFolder}
      />
      {list.files.some(({ kind }) => kind === 'link') && (
        <Check label={t('window.outsideLinks')} checked={outsideLinks} onChange={setOutsideLinks} />
      )}
      <Hint>{t('window.notEncrypted')}</Hint>
    </DialogFrame>
  );
}
