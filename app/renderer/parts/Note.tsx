import { makeStyles, tokens } from '@fluentui/react-components';
import { Info20Filled, Warning20Filled } from '@fluentui/react-icons';
import type { ReactNode } from 'react';

const useStyles = makeStyles({
  note: {
    display: 'grid',
    gridTemplateColumns: 'auto 1fr',
    gap: '10px',
    padding: '10px 12px',
    borderRadius: tokens.borderRadiusLarge,
    overflowWrap: 'anywhere',
  },
});

export function Note({ warning, children }: { warning?: boolean; children: ReactNode }): ReactNode {
  const Icon = warning ? Warning20Filled : Info20Filled;
  const backgroundColor = warning ? tokens.colorStatusWarningBackground1 : tokens.colorBrandBackground2;
  return (
    <div role="note" className={useStyles().note} style={{ backgroundColor }}>
      <Icon style={{ color: warning ? tokens.colorStatusWarningForeground1 : tokens.colorBrandForeground1 }} />
      <p>{children}</p>
    </div>
  );
}
