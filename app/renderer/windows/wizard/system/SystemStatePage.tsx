import { Button, Spinner } from '@fluentui/react-components';
import { useEffect, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { KDFS } from '../../../../../core/pure';
import { systemStateOf } from '../../../../text/system';
import { decryptSystem } from '../../../flows/system';
import { call } from '../../../frame/bridge';
import { openDialog } from '../../../frame/dialogs';
import { useShared } from '../../../frame/shared-state';
import { t as translate } from '../../../frame/text';
import { confirming } from '../../../parts/confirming';
import { Row } from '../../../parts/layout';
import { attempt, confirm } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import type { Props } from './draft';

const POLL_MS = 2000;
const AWAITING_RESTART = ['decrypting', 'new-password', 'new-keys', 'hidden.encrypt-original'];

async function restartComputer(): Promise<void> {
  if (await confirm({ message: translate('system:confirm.restart') })) await call('restartComputer');
}

async function wipeOriginal({ work }: Props): Promise<void> {
  const message = translate('system:hidden.confirmWipe');
  const detail = translate('common:goOn');
  if (!(await confirm({ kind: 'warning', message, detail, defaultNo: true }))) return;
  await confirming(['original-changed'], 'common:goOn', (force) =>
    work.run((watch) => call('wipeOriginal', { force }, watch)),
  );
}

/**
 * Says how far the system's encryption is, with buttons for what can be done next. While it is being set up, `children`
 * replace that sentence.
 */
export function SystemStatePage({ children, ...props }: Props & { children?: ReactNode }): ReactNode {
  const { work } = props;
  const { t } = useTranslation('system');
  const status = useShared(({ system }) => system);
  const { state, lastStart, lacksRescueDisk } = systemStateOf(status);
  const traces = status.hidden?.traces.join(', ');
  useEffect(() => {
    const follow = (): void => {
      void call('followSystem');
    };
    const timer = setInterval(follow, POLL_MS);
    follow();
    return () => clearInterval(timer);
  }, []);
  const isSetUp = state === 'making-room' || state === 'pretest';
  const asRoot = (name: 'resumeSystem' | 'repairSystem' | 'callOffDecryption') => () =>
    work.run((watch) => call(name, undefined, watch));
  const actions = {
    restart: (isSetUp || AWAITING_RESTART.includes(state)) && restartComputer,
    resume: state === 'interrupted' && asRoot('resumeSystem'),
    repair: (state === 'damaged' || status.changedFiles) && asRoot('repairSystem'),
    rescue:
      lacksRescueDisk &&
      (() => openDialog(() => import('../../../dialogs/system/RescueDiskDialog'), { job: 'create' })),
    wipe: state === 'hidden.wipe-original' && (() => wipeOriginal(props)),
    undo: isSetUp && decryptSystem,
    callOff: state === 'decrypting' && asRoot('callOffDecryption'),
  };
  return (
    <>
      {lastStart && <Note warning>{t(`lastStart.${lastStart}`)}</Note>}
      {(isSetUp && children) || (
        <p role="status">{t(`standing.${state}`, { kdf: status.kdf && KDFS[status.kdf].shortLabel })}</p>
      )}
      {status.changedFiles && <Note warning>{t('changedFiles', { paths: status.changedFiles.join(', ') })}</Note>}
      {traces && <Note warning>{t('hidden.traces', { paths: traces })}</Note>}
      {state === 'running' && <Spinner size="small" aria-label={t('standing.running')} />}
      {state === 'pretest' && !children && <p>{t('atThePrompt')}</p>}
      {lacksRescueDisk && <Note warning>{t('rescue.lacking')}</Note>}
      <Row>
        {Object.entries(actions).map(
          ([name, run]) =>
            run && (
              <Button
                key={name}
                appearance={['restart', 'resume', 'repair'].includes(name) ? 'primary' : 'secondary'}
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
