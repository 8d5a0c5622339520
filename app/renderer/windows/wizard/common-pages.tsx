// Pages that more than one wizard has.
import { Button } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import {
  CIPHER_NAMES,
  cipherLabel,
  CIPHERS,
  CREATABLE_KDFS,
  defaultPim,
  KDFS,
  WIPE_PASSES_IN_PLACE,
  type CipherName,
} from '../../../../core/pure';
import { PimField } from '../../dialogs/credentials/CredentialsFields';
import { openDialog } from '../../frame/dialogs';
import { Check, Choice } from '../../parts/controls';
import type { CredentialsDraft } from '../../parts/credentials';
import { Grow, Row } from '../../parts/layout';
import { Note } from '../../parts/Note';
import { Randomness } from '../../parts/Randomness';
import type { PageProps } from './page';

type Props = PageProps<{
  cipher: CipherName;
  credentials: CredentialsDraft;
  wipePasses: (typeof WIPE_PASSES_IN_PLACE)[number];
}>;

/** The page that chooses the cipher, from `ciphers` if given, and the key derivation. */
export function Encryption({
  draft: { cipher, credentials },
  update,
  ciphers = CIPHER_NAMES,
}: Props & { ciphers?: readonly CipherName[] }): ReactNode {
  const { t } = useTranslation('wizard');
  const layers = CIPHERS[cipher];
  return (
    <>
      <Row style={{ alignItems: 'end' }}>
        <Grow>
          <Choice
            label={t('main:columns.algorithm')}
            value={cipher}
            options={ciphers.map((value) => ({ value, label: cipherLabel(value) }))}
            onChange={(value) => update({ cipher: value })}
          />
        </Grow>
        <Button onClick={() => openDialog(() => import('../../dialogs/tools/TestVectorsDialog'), {})}>
          {t('encryption.test')}
        </Button>
        <Button onClick={() => openDialog(() => import('../../dialogs/tools/BenchmarkDialog'), {})}>
          {t('main:commands.benchmark')}
        </Button>
      </Row>
      <p style={{ minBlockSize: '3lh' }}>{t(`encryption.${layers.length > 1 ? 'cascade' : layers[0]}`)}</p>
      <Choice
        label={t('common:credentials.kdf')}
        value={credentials.kdf}
        options={CREATABLE_KDFS.map((value) => ({ value, label: KDFS[value].shortLabel }))}
        onChange={(kdf) => update({ credentials: { ...credentials, kdf } })}
      />
      <p>{t(credentials.kdf === 'argon2id' ? 'encryption.argon2id' : 'encryption.pbkdf2')}</p>
      {credentials.kdf === 'argon2id' && <Note warning>{t('common:cautions.argon2id')}</Note>}
    </>
  );
}

/** The page that asks for a new volume's PIM. */
export function Pim({ draft: { credentials }, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const [shown, setShown] = useState(false);
  return (
    <>
      <PimField
        value={credentials.pim}
        shown={shown}
        onChange={(pim) => update({ credentials: { ...credentials, pim } })}
      />
      <Check label={t('common:displayPim')} checked={shown} onChange={setShown} />
      <p>{t('pim', { number: defaultPim(credentials.kdf!) })}</p>
    </>
  );
}

/** The page that chooses how often plain data is overwritten during encryption in place. */
export function Wipe({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const options = WIPE_PASSES_IN_PLACE.map((value) => ({
    value,
    label: value === 0 ? t('format.none') : t('common:passes', { number: value }),
  }));
  return (
    <>
      <Choice
        label={t('common:wipeMode')}
        value={draft.wipePasses}
        options={options}
        onChange={(wipePasses) => update({ wipePasses })}
      />
      <p>{t('wipe')}</p>
      <Randomness />
    </>
  );
}
