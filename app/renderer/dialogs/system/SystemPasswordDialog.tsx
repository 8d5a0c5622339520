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
  // A PIM means quite another cost to Argon2id than to PBKDF2, so it is not carried from one to the other.
  const changesFamily = (kdf === 'argon2id') !== (useShared.getState().system.kdf === 'argon2id');
  const samePassword = { ...current, repeated: current.password, pim: changesFamily ? typed.pim : current.pim };
  const next = { ...(kind === 'password' ? typed : samePassword), kdf };

  async function submit(): Promise<void> {
    const pimWarnings = kind === 'password' || changesFamily ? (['low-pim', 'high-pim'] as const) : [];
    const warnings = kind === 'password' ? (['short-password', ...pimWarnings] as const) : pimWarnings;
    if (!(await acceptNewCredentials(next, [...warnings]))) return;
    const request = { current: toCredentials(current), next: toCredentials(next), entropy: takeEntropy() };
    await work.run((watch) => call('changeSystemCredentials', request, watch));
    if (useShared.getState().system.hidden) await tell({ kind: 'success', message: t('system:changed') });
    else await tell({ kind: 'success', message: t('system:standing.new-password'), detail: t('system:rescue.renew') });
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
          {changesFamily && <PimField value={typed.pim} onChange={(pim) => setTyped({ ...typed, pim })} />}
        </Group>
      </div>
    </DialogFrame>
  );
}
