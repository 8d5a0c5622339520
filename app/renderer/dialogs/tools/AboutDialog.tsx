import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { DialogProps } from '../../frame/dialogs';
import { DialogFrame } from '../../parts/DialogFrame';
import { Grow, Hint, Row } from '../../parts/layout';
import { Note } from '../../parts/Note';
import { useCall } from '../../parts/use-call';

/** Shows the version and the licence, and warns if its Electron is out of support. */
export default function AboutDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const installation = useCall('describeInstallation');
  return (
    <DialogFrame title={t('main:commands.about')} onCancel={close}>
      <Row gap={16}>
        <img src="/coffer.svg" alt="" width={72} height={72} />
        <Grow>
          <p>
            <b>Coffer {installation?.version}</b>
            <br />
            {t('about.what')}
          </p>
        </Grow>
      </Row>
      <p>{t('about.caveats')}</p>
      {installation?.outOfSupport && <Note warning>{t('about.oldElectron', { version: installation.electron })}</Note>}
      <Hint>{t('about.licence')}</Hint>
    </DialogFrame>
  );
}
