import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { DialogProps } from '../../frame/dialogs';
import { Choice } from '../../parts/controls';
import MessageBox from '../../parts/MessageBox';

export type NoAdminScope = 'once' | 'volume' | 'all';

interface NoAdminDialogProps extends DialogProps<NoAdminScope> {
  problem: string;
  scopes: NoAdminScope[];
}

/** Offers to mount without administrator rights, and to remember that. */
export default function NoAdminDialog({ problem, scopes, close }: NoAdminDialogProps): ReactNode {
  const { t } = useTranslation('main');
  const [scope, setScope] = useState(scopes[0]);
  return (
    <MessageBox
      kind="question"
      message={problem}
      detail={t('offers.noAdmin')}
      choices={['yes', 'no'].map((id) => ({ id, label: t(`common:${id}`) }))}
      close={(answer) => close(answer === 'yes' ? scope : undefined)}
    >
      <Choice
        label={t('offers.remember')}
        value={scope}
        options={scopes.map((value) => ({ value, label: t(`offers.scopes.${value}`) }))}
        onChange={setScope}
      />
    </MessageBox>
  );
}
