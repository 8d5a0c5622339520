import {
  Button,
  Field,
  Input,
  makeStyles,
  Menu,
  MenuItem,
  MenuList,
  MenuPopover,
  MenuTrigger,
} from '@fluentui/react-components';
import { useState, type ReactNode, type Ref } from 'react';
import { useTranslation } from 'react-i18next';
import { KDF_NAMES, KDFS, MAX_PASSWORD_BYTES, TRUECRYPT_KDFS, type KdfName } from '../../../../core/pure';
import { openDialog } from '../../frame/dialogs';
import { fileDropProps } from '../../frame/hooks';
import { Check, Choice } from '../../parts/controls';
import { draftKeyfiles, passwordBytes, withKeyfiles, type CredentialsDraft } from '../../parts/credentials';
import { Grow, Row, Stack } from '../../parts/layout';
import { attempt } from '../../parts/messages';
import { PasswordField } from '../../parts/PasswordField';
import { KEYFILE_SOURCES } from '../keyfiles/keyfile-sources';

const useStyles = makeStyles({ bottom: { alignItems: 'end', columnGap: '16px' } });

interface DraftProps {
  value: CredentialsDraft;
  onChange(value: CredentialsDraft): void;
  disabled?: boolean;
}

type Derivation = Pick<CredentialsDraft, 'kdf' | 'trueCrypt'>;

/** The fields for the key derivation of a volume that exists, and for TrueCrypt Mode, which narrows the choice. */
export function DerivationFields({
  value: { kdf, trueCrypt },
  onChange,
  disabled,
}: {
  value: Derivation;
  onChange(value: Derivation): void;
  disabled?: boolean;
}): ReactNode {
  const { t } = useTranslation('common');
  const offered = (trueCrypt ? TRUECRYPT_KDFS : KDF_NAMES).map((name) => ({ value: name, label: KDFS[name].label }));
  return (
    <Row className={useStyles().bottom}>
      <Grow least={190}>
        <Choice<KdfName | undefined>
          label={t('credentials.kdf')}
          value={kdf}
          disabled={disabled}
          options={[{ value: undefined, label: t('credentials.autodetect') }, ...offered]}
          onChange={(next) => onChange({ kdf: next, trueCrypt })}
        />
      </Grow>
      <Check
        label={t('credentials.trueCrypt')}
        checked={trueCrypt}
        disabled={disabled}
        onChange={(on) =>
          onChange({ trueCrypt: on, kdf: on && kdf && !TRUECRYPT_KDFS.includes(kdf) ? undefined : kdf })
        }
      />
    </Row>
  );
}

/** The Use keyfiles box, and a button that edits the list. The button's context menu adds keyfiles directly. */
export function KeyfilesRow({ value, onChange, disabled, hint }: DraftProps & { hint?: string }): ReactNode {
  const { t } = useTranslation('common');
  const count = draftKeyfiles(value).length;
  async function edit(): Promise<void> {
    const keyfiles = await openDialog(() => import('../keyfiles/KeyfilesDialog'), { keyfiles: value.keyfiles });
    if (keyfiles) onChange({ ...value, keyfiles, useKeyfiles: keyfiles.length > 0 });
  }
  return (
    <Row>
      <Grow least={hint ? 240 : 160}>
        <Check
          label={t('credentials.useKeyfiles')}
          hint={hint}
          checked={value.useKeyfiles}
          disabled={disabled}
          onChange={(useKeyfiles) => onChange({ ...value, useKeyfiles })}
        />
      </Grow>
      <Menu openOnContext>
        <MenuTrigger disableButtonEnhancement>
          <Button disabled={disabled} onClick={edit}>
            {count > 0 ? t('credentials.keyfilesChosen', { number: count }) : t('credentials.keyfiles')}
          </Button>
        </MenuTrigger>
        <MenuPopover>
          <MenuList>
            {KEYFILE_SOURCES.map(({ label, pick }) => (
              <MenuItem key={label} onClick={() => attempt(async () => onChange(withKeyfiles(value, await pick())))}>
                {t(label)}
              </MenuItem>
            ))}
          </MenuList>
        </MenuPopover>
      </Menu>
    </Row>
  );
}

/** The box for a PIM, masked unless `shown`. */
export function PimField({
  value,
  shown,
  disabled,
  onChange,
}: {
  value: string;
  shown?: boolean;
  disabled?: boolean;
  onChange(value: string): void;
}): ReactNode {
  const { t } = useTranslation('common');
  return (
    <Field label={t('credentials.pim')}>
      <Input
        type={shown ? 'text' : 'password'}
        inputMode="numeric"
        autoComplete="off"
        placeholder={t('credentials.pimDefault')}
        value={value}
        disabled={disabled}
        onChange={(_event, data) => onChange(data.value)}
      />
    </Field>
  );
}

interface CredentialsFieldsProps extends DraftProps {
  passwordLabel?: string;
  passwordRef?: Ref<HTMLInputElement>;
  /** Shown under the password. */
  error?: string;
  /** Further check boxes. */
  children?: ReactNode;
}

/** The fields for everything that opens an existing volume. Dropped files become keyfiles. */
export function CredentialsFields({
  passwordLabel,
  passwordRef,
  error,
  children,
  ...draft
}: CredentialsFieldsProps): ReactNode {
  const { value, onChange, disabled } = draft;
  const { t } = useTranslation('common');
  const [shown, setShown] = useState(false);
  const change = (part: Partial<CredentialsDraft>): void => onChange({ ...value, ...part });
  const tooLong = passwordBytes(value.password) > MAX_PASSWORD_BYTES;
  const usePim = value.usePim && !value.trueCrypt;
  return (
    <Stack gap={8} {...fileDropProps((paths) => onChange(withKeyfiles(value, paths)))}>
      <PasswordField
        label={passwordLabel ?? t('credentials.password')}
        inputRef={passwordRef}
        value={value.password}
        shown={shown}
        disabled={disabled}
        error={tooLong ? t('errors:errors.password-too-long.problem', { limit: MAX_PASSWORD_BYTES }) : error}
        onChange={(password) => change({ password })}
      />
      <DerivationFields value={value} disabled={disabled} onChange={change} />
      <Stack gap={0}>
        <Row gap={0} style={{ columnGap: 16 }}>
          <Check label={t('credentials.display')} checked={shown} disabled={disabled} onChange={setShown} />
          <Check
            label={t('credentials.usePim')}
            checked={usePim}
            disabled={disabled || value.trueCrypt}
            onChange={(on) => change({ usePim: on })}
          />
        </Row>
        {usePim && (
          <div style={{ marginBlockEnd: 8 }}>
            <PimField value={value.pim} shown={shown} disabled={disabled} onChange={(pim) => change({ pim })} />
          </div>
        )}
        {children}
        {value.securityKey && (
          <Check
            label={t('credentials.useSecurityKey')}
            checked={value.useSecurityKey}
            disabled={disabled}
            onChange={(useSecurityKey) => change({ useSecurityKey })}
          />
        )}
        <KeyfilesRow {...draft} />
      </Stack>
    </Stack>
  );
}
