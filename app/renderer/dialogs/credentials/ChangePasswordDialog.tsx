import { useRef, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import {
  CIPHER_NAMES,
  cipherLabel,
  CofferError,
  CREATABLE_KDFS,
  KDFS,
  WIPE_PASSES,
  type CipherName,
  type KdfName,
  type WipePasses,
} from '../../../../core/pure';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { takeEntropy } from '../../frame/entropy';
import { useForgetting } from '../../frame/forgetting';
import { Check, Choice } from '../../parts/controls';
import { draftPim, toCredentials, type CredentialsDraft, type Opened } from '../../parts/credentials';
import { DialogFrame } from '../../parts/DialogFrame';
import { Group, Stack } from '../../parts/layout';
import { confirm, tell } from '../../parts/messages';
import { Note } from '../../parts/Note';
import { ProgressView } from '../../parts/ProgressView';
import { Randomness } from '../../parts/Randomness';
import { useWork } from '../../parts/use-work';
import { CredentialsFields, KeyfilesRow, PimField } from './CredentialsFields';
import { acceptNewCredentials, NewPasswordFields, passwordsAgree } from './NewPasswordFields';

export type ChangeKind = 'password' | 'keyfiles' | 'noKeyfiles' | 'kdf';

export interface KeyReplacement {
  path: string;
  current: CredentialsDraft;
  next: CredentialsDraft;
  /** The user has not touched the PIM, so core decides whether it suits the new key derivation. */
  keepsPim: boolean;
  /** Unchanged when absent. */
  cipher?: CipherName;
}

interface ChangePasswordDialogProps extends DialogProps<Opened> {
  path: string;
  /** What the current credentials start with. */
  initial: CredentialsDraft;
  kind: ChangeKind;
  /** Does the work when the keys are to be replaced too. The dialog closes unless it throws. */
  replaceKeys(replacement: KeyReplacement): Promise<void>;
}

/**
 * Returns the new credentials. The parts that this kind of change affects come from `typed`, the rest from `current`.
 */
function nextCredentials(kind: ChangeKind, current: CredentialsDraft, typed: CredentialsDraft): CredentialsDraft {
  const kept = { ...current, repeated: current.password, kdf: undefined, trueCrypt: false };
  const { kdf, keyfiles, useKeyfiles, pim, usePim } = typed;
  return {
    password: typed,
    keyfiles: { ...kept, keyfiles, useKeyfiles },
    noKeyfiles: { ...kept, useKeyfiles: false },
    kdf: { ...kept, kdf, pim, usePim },
  }[kind];
}

/**
 * Changes the password, keyfiles or key derivation of the volume at `path`. With a new password, it can also re-encrypt
 * the volume under new master keys.
 */
export default function ChangePasswordDialog({
  path,
  kind,
  initial,
  replaceKeys,
  close,
}: ChangePasswordDialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const [current, setCurrent] = useState(initial);
  const [typed, setTyped] = useState<CredentialsDraft>({ ...initial, kdf: undefined, trueCrypt: false });
  const [edited, setEdited] = useState({ pim: false, keyfiles: false });
  const [wipePasses, setWipePasses] = useState<WipePasses>(3);
  const [replacesKeys, setReplacesKeys] = useState(false);
  const [cipher, setCipher] = useState<CipherName>();
  const work = useWork();
  const [verified, setVerified] = useState(false);
  const currentPassword = useRef<HTMLInputElement>(null);
  useForgetting(close);
  const next = nextCredentials(kind, current, typed);

  function changeCurrent(draft: CredentialsDraft): void {
    // The new PIM and keyfiles follow the old ones until they are edited, so that neither is dropped unasked.
    const pim = edited.pim ? {} : { pim: draft.pim, usePim: draft.usePim };
    const keyfiles = edited.keyfiles ? {} : { keyfiles: draft.keyfiles, useKeyfiles: draft.useKeyfiles };
    setTyped({ ...typed, ...pim, ...keyfiles, useSecurityKey: draft.useSecurityKey });
    setCurrent(draft);
  }

  function changeNew(draft: CredentialsDraft): void {
    setEdited({
      pim: edited.pim || draft.pim !== typed.pim || draft.usePim !== typed.usePim,
      keyfiles: edited.keyfiles || draft.keyfiles !== typed.keyfiles || draft.useKeyfiles !== typed.useKeyfiles,
    });
    setTyped(draft);
  }

  async function submit(): Promise<void> {
    setVerified(false);
    // If the current password is refused, the focus comes back to it, and typing replaces it.
    currentPassword.current?.select();
    const found = await work.run((watch) =>
      call('examineVolume', { path, credentials: toCredentials(current) }, watch),
    );
    if (replacesKeys && (found.kind === 'hidden' || found.trueCrypt)) throw new CofferError('not-convertible');
    const kdf = next.kdf ?? (KDFS[found.kdf].openOnly ? undefined : found.kdf);
    const warnings = kind === 'password' ? (['short-password', 'low-pim', 'high-pim'] as const) : [];
    if (!(await acceptNewCredentials({ ...next, kdf }, [...warnings]))) return;
    if (found.trueCrypt && !(await confirm({ kind: 'warning', message: t('change.convert'), defaultNo: true }))) return;
    // Core decides whether a PIM that was only carried over suits the new key derivation.
    const isCarriedOver = !edited.pim && draftPim(next) > 0;
    if (replacesKeys) {
      await replaceKeys({ path, current: { ...current, kdf: found.kdf }, next, keepsPim: isCarriedOver, cipher });
      close({ credentials: next, kind: found.kind });
      return;
    }
    const request = {
      path,
      wipePasses,
      current: toCredentials({ ...current, kdf: found.kdf }),
      next: { ...toCredentials(next), pim: isCarriedOver ? undefined : draftPim(next) },
      entropy: takeEntropy(),
    };
    setVerified(true);
    await work.run((watch) => call('changeCredentials', request, watch));
    await tell({ kind: 'success', message: t('change.done', { path }), detail: t('change.doneDetail') });
    close({ credentials: next, kind: found.kind });
  }

  const rewriteStep = work.progress?.phase === 'headers' ? 'write' : 'derive';
  const step = verified ? rewriteStep : 'check';
  return (
    <DialogFrame
      subject={path}
      status={work.running && <ProgressView step={t(`change.steps.${step}`, { path })} progress={work.progress} />}
      title={t(`change.${kind}`)}
      width={800}
      onCancel={work.running ? work.cancel : close}
      onEscape={() => work.cancel().then(() => close())}
      onSubmit={submit}
      submitDisabled={work.running || !passwordsAgree(next)}
    >
      <div style={{ display: 'grid', gridTemplateColumns: 'repeat(2, minmax(0, 1fr))', gap: 16 }}>
        <Stack>
          <Group title={t('change.current')}>
            <CredentialsFields value={current} onChange={changeCurrent} passwordRef={currentPassword} />
          </Group>
          {kind === 'password' && (
            <Check
              label={t('replaceKeys.label')}
              hint={t('replaceKeys.hint')}
              checked={replacesKeys}
              onChange={setReplacesKeys}
            />
          )}
          {replacesKeys && (
            <Choice<CipherName | undefined>
              label={t('main:columns.algorithm')}
              value={cipher}
              options={[
                { value: undefined, label: t('change.unchanged') },
                ...CIPHER_NAMES.map((value) => ({ value, label: cipherLabel(value) })),
              ]}
              onChange={setCipher}
            />
          )}
          {draftPim(next) !== draftPim(current) && <Note warning>{t('change.pimDiffers')}</Note>}
          {next.kdf === 'argon2id' && <Note warning>{t('common:cautions.argon2id')}</Note>}
          <Randomness />
        </Stack>
        <Group title={t('change.new')}>
          {kind === 'password' && (
            <NewPasswordFields withoutHints value={typed} onChange={changeNew}>
              {(shown) =>
                typed.usePim && (
                  <PimField value={typed.pim} shown={shown} onChange={(pim) => changeNew({ ...typed, pim })} />
                )
              }
            </NewPasswordFields>
          )}
          {kind === 'keyfiles' && <KeyfilesRow value={typed} onChange={changeNew} />}
          {(kind === 'password' || kind === 'kdf') && (
            <Choice<KdfName | undefined>
              label={t('common:credentials.kdf')}
              value={typed.kdf}
              options={[
                { value: undefined, label: t('change.unchanged') },
                ...CREATABLE_KDFS.map((value) => ({ value, label: KDFS[value].label })),
              ]}
              onChange={(kdf) => setTyped({ ...typed, kdf })}
            />
          )}
          {kind === 'kdf' && current.usePim && (
            <PimField value={typed.pim} shown={false} onChange={(pim) => changeNew({ ...typed, pim, usePim: true })} />
          )}
          {!replacesKeys && (
            <Choice
              label={t('common:wipeMode')}
              value={wipePasses}
              options={WIPE_PASSES.map((value) => ({ value, label: t('common:passes', { number: value }) }))}
              onChange={setWipePasses}
            />
          )}
        </Group>
      </div>
    </DialogFrame>
  );
}
