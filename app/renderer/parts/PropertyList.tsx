import { Button } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { call } from '../frame/bridge';
import { DialogFrame } from './DialogFrame';
import { ListView } from './ListView';

/** A dialog of names and values, which can be copied. */
export function PropertyList({ rows, close }: { rows: [string, string][]; close(): void }): ReactNode {
  const { t } = useTranslation('dialogs');
  const [selected, setSelected] = useState<string[]>([]);
  const copy = (): Promise<void> =>
    call('copyText', rows.find(([name]) => name === selected[0])?.[1] ?? rows.map((row) => row.join(': ')).join('\n'));
  return (
    <DialogFrame
      title={t('properties.title')}
      width={600}
      onCancel={close}
      extraActions={<Button onClick={copy}>{t('properties.copy')}</Button>}
    >
      <ListView
        label={t('properties.title')}
        height={Math.min(44 + 28 * rows.length, innerHeight - 170)}
        columns={[
          { title: t('properties.property'), width: 'auto', cell: ([name]) => name },
          { title: t('properties.value'), cell: ([, value]) => value },
        ]}
        rows={rows}
        keyOf={([name]) => name}
        selected={selected}
        onSelect={setSelected}
        onMenu={copy}
      />
    </DialogFrame>
  );
}
