import type { ReactNode } from 'react';
import { cipherLabel, isLost, KDFS, primaryKeyBits, type MountedVolume } from '../../../../core/pure';
import { formatSize } from '../../../text';
import type { DialogProps } from '../../frame/dialogs';
import { useShared } from '../../frame/shared-state';
import { t, text } from '../../frame/text';
import { PropertyList } from '../../parts/PropertyList';
import { typeOf } from '../../parts/volume-names';

function propertiesOf(volume: MountedVolume): [string, string][] {
  const yesNo = (answer: boolean): string => t(answer ? 'common:yes' : 'common:no');
  const bits = (number: number): string => t('dialogs:properties.bits', { number });
  const values = {
    location: volume.path,
    directory: volume.directory,
    device: volume.device,
    volumeId: volume.hostIsDevice && volume.volumeId,
    size: t('dialogs:properties.bytes', { number: volume.size.toLocaleString(text.language) }),
    type: typeOf(volume),
    readOnly: yesNo(volume.readOnly),
    protected:
      volume.protection === 'triggered'
        ? t('dialogs:properties.prevented')
        : volume.type !== 'hidden' && yesNo(volume.protection === 'on'),
    algorithm: cipherLabel(volume.cipher),
    primaryKey: bits(primaryKeyBits(volume.cipher)),
    secondaryKey: bits(primaryKeyBits(volume.cipher)),
    blockSize: bits(128),
    mode: 'XTS',
    kdf: volume.usesPim ? t('dialogs:properties.withPim', { kdf: KDFS[volume.kdf].label }) : KDFS[volume.kdf].label,
    version: volume.legacyLayout ? '1' : '2',
    backupHeader: yesNo(!volume.legacyLayout && volume.type !== 'system'),
    read: formatSize(text, volume.bytesRead),
    written: formatSize(text, volume.bytesWritten),
  };
  return Object.entries(values).flatMap(([name, value]) => (value ? [[t(`dialogs:properties.${name}`), value]] : []));
}

/** Lists the properties of the volume in `slot`. */
export default function PropertiesDialog({ slot, close }: { slot: number } & DialogProps): ReactNode {
  const state = useShared(({ slots }) => slots.find((each) => each.slot === slot));
  return <PropertyList rows={state && !isLost(state) ? propertiesOf(state) : []} close={close} />;
}
