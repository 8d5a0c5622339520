import { ProgressBar } from '@fluentui/react-components';
import { useEffect, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { checkNewPassword, DEFAULT_KDF, MAX_PASSWORD_BYTES, type PasswordWarning } from '../../../../core/pure';
import { fileDropProps } from '../../frame/hooks';
import { t } from '../../frame/text';
import { Check } from '../../parts/controls';
import { draftKeyfiles, draftPim, passwordBytes, withKeyfiles, type CredentialsDraft } from '../../parts/credentials';
import { Grow, Hint, Row, Stack } from '../../parts/layout';
import { confirm, tell } from '../../parts/messages';
import { PasswordField } from '../../parts/PasswordField';
import { KeyfilesRow } from './CredentialsFields';

const COLORS = ['error', 'error', 'warning', 'success', 'success'] as const;

function StrengthMeter({ password }: { password: string }): ReactNode {
  const { t } = useTranslation('common');
  // Undefined until the word lists have loaded.
  const [measured, setScore] = useState<number>();
  const score = password ? measured : undefined;
  useEffect(() => {
    let isCurrent = true;
    const timer = setTimeout(async () => {
      const { scoreOf } = await import('./password-strength');
      if (isCurrent) setScore(password ? scoreOf(password) : undefined);
    }, 120);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [password]);
  return (
    <Stack gap={4}>
      <ProgressBar
        aria-label={t('strength.label')}
        thickness="large"
        color={COLORS[score ?? 0]}
        value={score === undefined ? 0 : (score + 1) / 5}
      />
      <Row style={{ alignItems: 'start' }}>
        <Grow>
          <Hint>{t('strength.advice')}</Hint>
        </Grow>
        <Hint role="status" style={{ fontWeight: 600 }}>
          {score !== undefined && t(`strength.${score}`)}
        </Hint>
      </Row>
    </Stack>
  );
}

/** Whether a new password was typed the same both times. */
export const passwordsAgree = ({ password, repeated }: CredentialsDraft): boolean => password === repeated;

/**
 * Shows those warnings of `about` that apply to new credentials, and returns false if the user then declines them.
 * Throws for credentials that may not be set at all.
 */
export async function acceptNewCredentials(draft: CredentialsDraft, about: PasswordWarning[]): Promise<boolean> {
  const facts = {
    passwordBytes: passwordBytes(draft.password),
    hasKeyfiles: draftKeyfiles(draft).length > 0,
    pim: draftPim(draft),
  };
  const warnings: (PasswordWarning | 'very-weak')[] = checkNewPassword({
    ...facts,
    kdf: draft.kdf ?? DEFAULT_KDF,
  }).filter((each) => about.includes(each));
  const standsAlone = about.includes('short-password') && !facts.hasKeyfiles;
  // One question about the password is enough.
  if (standsAlone && (await import('./password-strength')).scoreOf(draft.password) === 0) {
    warnings.splice(0, warnings[0] === 'short-password' ? 1 : 0, 'very-weak');
  }
  for (const warning of warnings) {
    const message = t(`common:passwordWarnings.${warning}`);
    if (warning === 'high-pim') {
      await tell({ message });
    } else if (!(await confirm({ kind: 'warning', message, detail: t('common:useAnyway'), defaultNo: true }))) {
      return false;
    }
  }
  return true;
}

/**
 * The fields for a new password, with a strength meter. `children` draws what follows Use PIM, and is told whether
 * secrets are shown.
 */
export function NewPasswordFields({
  value,
  onChange,
  children,
  withoutKeyfiles,
  withoutHints,
}: {
  withoutKeyfiles?: boolean;
  /** Leaves out what a PIM and a keyfile are, where there is no room for that. */
  withoutHints?: boolean;
  value: CredentialsDraft;
  onChange(value: CredentialsDraft): void;
  children?: (shown: boolean) => ReactNode;
}): ReactNode {
  const { t } = useTranslation('common');
  const [shown, setShown] = useState(false);
  const change = (part: Partial<CredentialsDraft>): void => onChange({ ...value, ...part });
  const tooLong = passwordBytes(value.password) > MAX_PASSWORD_BYTES;
  const extraFields = children?.(shown);
  const hint = (key: string): string | undefined => (withoutHints ? undefined : t(`credentials.${key}`));
  function addKeyfiles(paths: string[]): void {
    if (!withoutKeyfiles) onChange(withKeyfiles(value, paths));
  }
  return (
    <Stack gap={8} {...fileDropProps(addKeyfiles)}>
      <PasswordField
        label={t('credentials.password')}
        value={value.password}
        shown={shown}
        error={tooLong ? t('errors:errors.password-too-long.problem', { limit: MAX_PASSWORD_BYTES }) : undefined}
        onChange={(password) => change({ password })}
      />
      <PasswordField
        label={t('credentials.confirm')}
        value={value.repeated}
        shown={shown}
        error={value.password.startsWith(value.repeated) ? undefined : t('credentials.differ')}
        onChange={(repeated) => change({ repeated })}
      />
      <StrengthMeter password={value.password} />
      <Stack gap={0}>
        <Check label={t('credentials.display')} checked={shown} onChange={setShown} />
        <Check
          label={t('credentials.usePim')}
          hint={hint('pimHint')}
          checked={value.usePim}
          onChange={(usePim) => change({ usePim })}
        />
        {extraFields && <div style={{ marginBlockEnd: 8 }}>{extraFields}</div>}
        {!withoutKeyfiles && <KeyfilesRow value={value} hint={hint('keyfilesHint')} onChange={onChange} />}
      </Stack>
    </Stack>
  );
}
