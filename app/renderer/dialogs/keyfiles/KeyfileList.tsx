import { Button, makeStyles } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { openDialog } from '../../frame/dialogs';
import { fileDropProps } from '../../frame/hooks';
import { Hint, Stack } from '../../parts/layout';
import { ListView } from '../../parts/ListView';
import { attempt } from '../../parts/messages';
import { KEYFILE_SOURCES } from './keyfile-sources';

const useStyles = makeStyles({ columns: { display: 'grid', gridTemplateColumns: '1fr auto', gap: '12px' } });

/** A list of keyfiles, with buttons that add, generate and remove them. It accepts dropped files. */
export function KeyfileList({
  keyfiles,
  onChange,
}: {
  keyfiles: string[];
  onChange(keyfiles: string[]): void;
}): ReactNode {
  const { t } = useTranslation('common');
  const [selected, setSelected] = useState<string[]>([]);
  const add = (paths: string[]): void => onChange([...new Set([...keyfiles, ...paths])]);
  const kept = keyfiles.filter((path) => !selected.includes(path));
  return (
    <>
      <div className={useStyles().columns} {...fileDropProps(add)}>
        <ListView
          label={t('keyfiles.title')}
          height={232}
          columns={[{ title: t('keyfiles.column'), cell: (path) => path }]}
          rows={keyfiles}
          keyOf={(path) => path}
          multiple
          selected={selected}
          onSelect={setSelected}
          empty={t('keyfiles.empty')}
        />
        <Stack gap={8}>
          {KEYFILE_SOURCES.map(({ label, pick }) => (
            <Button key={label} onClick={() => attempt(async () => add(await pick()))}>
              {t(label)}
            </Button>
          ))}
          <Button disabledFocusable={kept.length === keyfiles.length} onClick={() => onChange(kept)}>
            {t('remove')}
          </Button>
          <Button disabledFocusable={keyfiles.length === 0} onClick={() => onChange([])}>
            {t('keyfiles.removeAll')}
          </Button>
          <Button onClick={async () => add((await openDialog(() => import('./KeyfileGeneratorDialog'), {})) ?? [])}>
            {t('keyfiles.generate')}
          </Button>
        </Stack>
      </div>
      <Hint>{t('credentials.keyfilesHint')}</Hint>
      <Hint>{t('keyfiles.caution')}</Hint>
    </>
  );
}
