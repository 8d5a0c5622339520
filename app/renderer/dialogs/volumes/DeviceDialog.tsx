import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { HostDevice } from '../../../../core/pure';
import { formatSize } from '../../../text';
import { withFamiliarFilesystem } from '../../../text/filesystems';
import type { DialogProps } from '../../frame/dialogs';
import { DialogFrame } from '../../parts/DialogFrame';
import { ListView } from '../../parts/ListView';
import { useCall } from '../../parts/use-call';

/** Lists the disks and partitions, and closes with the path of the chosen one. */
export default function DeviceDialog({ close }: DialogProps<string>): ReactNode {
  const { t, i18n } = useTranslation('dialogs');
  const devices = useCall('listDevices');
  const [selected, setSelected] = useState<string[]>([]);
  const statusOf = ({ use, removable, readOnly }: HostDevice): string =>
    [use, removable && 'removable', readOnly && 'readOnly']
      .flatMap((name) => (name ? t(`devices.${name}`) : []))
      .join(', ');
  return (
    <DialogFrame
      title={t('devices.title')}
      width={760}
      onCancel={close}
      onSubmit={() => close(selected[0])}
      submitDisabled={selected.length === 0}
    >
      <ListView
        label={t('devices.title')}
        height={300}
        columns={[
          {
            title: t('devices.device'),
            width: 'auto',
            cell: ({ path, parent }) => (
              <bdi style={parent ? { marginInlineStart: 16 } : { fontWeight: 600 }}>{path}</bdi>
            ),
          },
          { title: t('main:columns.size'), width: 'auto', numeric: true, cell: ({ size }) => formatSize(i18n, size) },
          { title: t('devices.model'), cell: ({ model, parent }) => (parent ? '' : model) },
          {
            title: t('devices.label'),
            width: 'minmax(80px, auto)',
            cell: ({ label, contents }) => label || withFamiliarFilesystem(contents),
          },
          { title: t('devices.status'), width: 'minmax(110px, auto)', cell: statusOf },
        ]}
        rows={devices ?? []}
        keyOf={({ path }) => path}
        selected={selected}
        onSelect={setSelected}
        onActivate={({ path }) => close(path)}
        empty={devices && t('devices.none')}
      />
    </DialogFrame>
  );
}
