import { CompoundButton, makeStyles } from '@fluentui/react-components';
import { Add24Regular, Folder24Regular, LockOpen24Regular } from '@fluentui/react-icons';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { runCommand } from '../../commands';

const STEPS = [
  { name: 'create', command: 'createVolume', Icon: Add24Regular },
  { name: 'folder', command: 'encryptFolder', Icon: Folder24Regular },
  { name: 'open', command: 'selectFileAndMount', Icon: LockOpen24Regular },
] as const;

const useStyles = makeStyles({
  steps: { display: 'grid', gridTemplateColumns: 'repeat(3, minmax(0, 1fr))', gap: '12px' },
  step: { justifyContent: 'start', paddingBlock: '10px' },
});

/** The three things that a new user may have come to do. */
export function FirstSteps(): ReactNode {
  const { t } = useTranslation('main');
  const styles = useStyles();
  return (
    <div role="group" aria-label={t('firstSteps.title')} className={styles.steps}>
      {STEPS.map(({ name, command, Icon }) => (
        <CompoundButton
          key={name}
          className={styles.step}
          icon={<Icon />}
          secondaryContent={t(`firstSteps.${name}Hint`)}
          onClick={() => runCommand(command)}
        >
          {t(`firstSteps.${name}`)}
        </CompoundButton>
      ))}
    </div>
  );
}
