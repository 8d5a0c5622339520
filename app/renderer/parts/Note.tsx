import { makeStyles, tokens } from '@fluentui/react-components';
import { Info20Filled, Warning20Filled } from '@fluentui/react-icons';
import { useEffect, type ReactNode } from 'react';
import { announce } from '../frame/announcements';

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

/** A tinted box with a hint or a warning. A warning is read out when it appears. */
export function Note({ warning, children }: { warning?: boolean; children: string }): ReactNode {
  useEffect(() => {
    if (warning) announce(children);
  }, [warning, children]);
  const Icon = warning ? Warning20Filled : Info20Filled;
  const backgroundColor = warning ? tokens.colorStatusWarningBackground1 : tokens.colorBrandBackground2;
  return (
    <div role="note" className={useStyles().note} style={{ backgroundColor }}>
      <Icon style={{ color: warning ? tokens.colorStatusWarningForeground1 : tokens.colorBrandForeground1 }} />
      <p>{children}</p>
    </div>
  );
}
