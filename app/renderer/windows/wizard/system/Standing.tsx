import { Button, Spinner } from '@fluentui/react-components';
import { useEffect, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { standingOf } from '../../../../text/system';
import { decryptSystem } from '../../../flows/system';
import { call } from '../../../frame/bridge';
import { openDialog } from '../../../frame/dialogs';
import { useShared } from '../../../frame/shared-state';
import { Row } from '../../../parts/layout';
import { attempt, confirm } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import type { Props } from './draft';

const POLL_MS = 2000;

/** Where the encryption stands, and what can be done from there. */
export function Standing({ work }: Props): ReactNode {
  const { t } = useTranslation('system');
  const { standing, lastStart, lacksRescueDisk } = standingOf(useShared(({ system }) => system));
  useEffect(() => {
    const follow = (): void => void call('followSystem');
    const timer = setInterval(follow, POLL_MS);
    follow();
    return () => clearInterval(timer);
  }, []);
  const isSetUp = standing === 'making-room' || standing === 'pretest';
  const asRoot = (name: 'resumeSystem' | 'callOffDecryption') => () =>
    work.run((watch) => call(name, undefined, watch));
  const actions = {
    restart:
      (isSetUp || standing === 'decrypting') &&
      (async () => (await confirm({ message: t('confirm.restart') })) && call('restartComputer')),
    resume: standing === 'interrupted' && asRoot('resumeSystem'),
    rescue:
      lacksRescueDisk &&
      (() => openDialog(() => import('../../../dialogs/system/RescueDiskDialog'), { job: 'create' })),
    undo: isSetUp && decryptSystem,
    callOff: standing === 'decrypting' && asRoot('callOffDecryption'),
  };
  return (
    <>
      {lastStart && <Note warning>{t(`lastStart.${lastStart}`)}</Note>}
      <p role="status">{t(`standing.${standing}`)}</p>
      {standing === 'running' && <Spinner size="small" aria-label={t('standing.running')} />}
      {standing === 'pretest' && <p>{t('atThePrompt')}</p>}
      {lacksRescueDisk && <Note warning>{t('rescue.lacking')}</Note>}
      <Row>
        {Object.entries(actions).map(
          ([name, run]) =>
            run && (
              <Button
                key={name}
                appearance={name === 'restart' || name === 'resume' ? 'primary' : 'secondary'}
                onClick={() => attempt<unknown>(run)}
              >
                {t(`actions.${name}`)}
              </Button>
            ),
        )}
      </Row>
    </>
  );
}
