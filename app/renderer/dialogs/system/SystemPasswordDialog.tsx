import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { CREATABLE_KDFS, KDFS } from '../../../../core/pure';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { takeEntropy } from '../../frame/entropy';
import { useForgetting } from '../../frame/forgetting';
import { useShared } from '../../frame/shared-state';
import { Choice } from '../../parts/controls';
import { EMPTY_DRAFT, isBlank, toCredentials } from '../../parts/credentials';
import { DialogFrame } from '../../parts/DialogFrame';
import { Group, Stack } from '../../parts/layout';
import { tell } from '../../parts/messages';
import { Note } from '../../parts/Note';
import { PasswordField } from '../../parts/PasswordField';
import { ProgressView } from '../../parts/ProgressView';
import { useCall } from '../../parts/use-call';
import { useWork } from '../../parts/use-work';
import { PimField } from '../credentials/CredentialsFields';
import { acceptNewCredentials, NewPasswordFields, passwordsAgree } from '../credentials/NewPasswordFields';

/** Changes the password or the key derivation of the encrypted system. */
export default function SystemPasswordDialog({ kind, close }: { kind: 'password' | 'kdf' } & DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const [current, setCurrent] = useState({ ...EMPTY_DRAFT, usePim: true });
  const [typed, setTyped] = useState(EMPTY_DRAFT);
  const [kdf, setKdf] = useState(useShared.getState().system.kdf);
  const layout = useCall('promptLayout');
  const work = useWork();
  useForgetting(close);
  const next = { ...(kind === 'password' ? typed : { ...current, repeated: current.password }), kdf };

  async function submit(): Promise<void> {
    if (!(await acceptNewCredentials(next, kind === 'password' ? ['short-password', 'low-pim', 'high-pim'] : []))) {
      return;
    }
    const request = { current: toCredentials(current), next: toCredentials(next), entropy: takeEntropy() };
    await work.run((watch) => call('changeSystemCredentials', request, watch));
    const detail = useShared.getState().system.hidden ? undefined : t('system:rescue.renew');
    await tell({ kind: 'success', message: t('system:changed'), detail });
    close();
  }

  return (
    <DialogFrame
      title={t(kind === 'password' ? 'system:changePassword' : 'change.kdf')}
      subject={t('system:thisSystem')}
      width={760}
      status={work.running && <ProgressView progress={work.progress} />}
      onCancel={work.running ? undefined : close}
      onSubmit={submit}
      submitDisabled={work.running || isBlank(current) || isBlank(next) || !passwordsAgree(next)}
    >
      <div style={{ display: 'grid', gridTemplateColumns: 'repeat(2, minmax(0, 1fr))', gap: 16 }}>
        <Stack>
          <Group title={t('change.current')}>
            <PasswordField
              label={t('common:credentials.password')}
              value={current.password}
              shown={false}
              onChange={(password) => setCurrent({ ...current, password })}
            />
            <PimField value={current.pim} onChange={(pim) => setCurrent({ ...current, pim })} />
          </Group>
          {kind === 'password' && layout && <Note>{t('system:layout', { layout })}</Note>}
          {kdf === 'argon2id' && <Note warning>{t('common:cautions.argon2id')}</Note>}
        </Stack>
        <Group title={t('change.new')}>
          {kind === 'password' ? (
            <NewPasswordFields withoutKeyfiles value={typed} onChange={setTyped}>
              {(shown) =>
                typed.usePim && (
                  <PimField value={typed.pim} shown={shown} onChange={(pim) => setTyped({ ...typed, pim })} />
                )
              }
            </NewPasswordFields>
          ) : (
            <Choice
              label={t('common:credentials.kdf')}
              value={kdf}
              options={CREATABLE_KDFS.map((value) => ({ value, label: KDFS[value].label }))}
              onChange={setKdf}
            />
          )}
        </Group>
      </div>
    </DialogFrame>
  );
}
