import { Button } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { openDialog } from '../../../frame/dialogs';
import { Grow, Row } from '../../../parts/layout';
import { attempt } from '../../../parts/messages';
import type { Props } from './draft';
import { heldOrAsked } from './held-credentials';

/** Offers a recovery key for the finished volume. A hidden volume gets no offer, since the sheet would betray it. */
export function RecoveryKeyOffer({ draft }: Props): ReactNode {
  const { t } = useTranslation('files');
  const { path, withHidden } = draft;
  if (withHidden) return null;

  async function offer(): Promise<void> {
    const credentials = await heldOrAsked(draft.credentials, path);
    await openDialog(() => import('../../../dialogs/recovery/RecoveryKeyDialog'), { path, credentials });
  }

  return (
    <Row gap={12}>
      <Button onClick={() => attempt(offer)}>{t('main:commands.createRecoveryKey')}</Button>
      <Grow least={200}>
        <p>{t('window.recoveryOffer')}</p>
      </Grow>
    </Row>
  );
}
