import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { cipherLabel, KDFS, primaryKeyBits } from '../../../../core/pure';
import type { DialogProps } from '../../frame/dialogs';
import { useShared } from '../../frame/shared-state';
import { PropertyList } from '../../parts/PropertyList';

/** Lists the partitions and algorithms of the encrypted system. */
export default function SystemPropertiesDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const { cipher, kdf, partitions, hasRescueDisk, hidden } = useShared(({ system }) => system);
  if (!cipher || !kdf) return <PropertyList rows={[]} close={close} />;
  const rows: [string, string][] = [
    [t('properties.type'), t(hidden ? 'wizard:titles.system.hidden' : 'main:types.system')],
    ...partitions.map(({ use, size, device }): [string, string] => [
      use,
      t('system:partitionProperty', { size, place: device ?? t('system:plan.plain') }),
    ]),
    [t('properties.algorithm'), cipherLabel(cipher)],
    [t('properties.primaryKey'), t('properties.bits', { number: primaryKeyBits(cipher) })],
    [t('properties.mode'), 'XTS'],
    [t('properties.kdf'), KDFS[kdf].label],
  ];
  if (!hidden) rows.push([t('system:rescue.title'), t(hasRescueDisk ? 'common:yes' : 'common:no')]);
  return <PropertyList rows={rows} close={close} />;
}
