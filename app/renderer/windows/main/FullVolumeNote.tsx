import { Button } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { isLost, slotLabel } from '../../../../core/pure';
import { fullnessOf, isExpandable } from '../../../shared/fullness';
import { useSelection } from '../../commands/selection';
import { call } from '../../frame/bridge';
import { useShared } from '../../frame/shared-state';
import { Grow, Row } from '../../parts/layout';
import { Note } from '../../parts/Note';

/** Warns of a volume that is full or nearly so, the selected one first, and offers to expand it. */
export function FullVolumeNote(): ReactNode {
  const { t } = useTranslation('main');
  const { slots, freeSpace } = useShared();
  const selected = useSelection(({ slot }) => slot);
  const full = slots.flatMap((state) => (!isLost(state) && fullnessOf(state, freeSpace[state.slot]) ? [state] : []));
  const volume = full.find(({ slot }) => slot === selected) ?? full.at(0);
  if (!volume) return null;
  const { slot, path } = volume;
  return (
    <Row>
      <Grow>
        <Note warning>{t(`desktop:space.${fullnessOf(volume, freeSpace[slot])}`, { drive: slotLabel(slot) })}</Note>
      </Grow>
      {isExpandable(volume) && (
        <Button onClick={() => call('openWindow', { name: 'resize', parameters: { path } })}>
          {t('desktop:space.expand')}
        </Button>
      )}
    </Row>
  );
}
