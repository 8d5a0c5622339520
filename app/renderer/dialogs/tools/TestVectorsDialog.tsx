import { Button } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { CIPHER_NAMES, CIPHERS, CofferError, type CipherName } from '../../../../core/pure';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { Check, Choice } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { NumberField, TextField } from '../../parts/fields';
import { Grow, Row } from '../../parts/layout';
import { attempt, tell } from '../../parts/messages';

const zeros = (bytes: number): string => '00'.repeat(bytes);
const BLANK = {
  cipher: 'AES' as CipherName,
  xts: true,
  blockNumber: 0,
  key: zeros(32),
  secondaryKey: zeros(32),
  dataUnit: zeros(8),
  plaintext: zeros(16),
  ciphertext: zeros(16),
};

function fromHex(typed: string): Uint8Array {
  const digits = typed.replace(/\s/g, '');
  if (!/^([0-9a-f]{2})+$/i.test(digits)) throw new CofferError('test-vector-invalid');
  return Uint8Array.from(digits.match(/../g)!, (pair) => parseInt(pair, 16));
}

const toHex = (bytes: Uint8Array): string => Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');

/** Encrypts or decrypts a test vector that the user types, and runs the self-tests. */
export default function TestVectorsDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const [form, setForm] = useState(BLANK);
  const change = (part: Partial<typeof form>): void => setForm({ ...form, ...part });

  async function run(direction: 'encrypt' | 'decrypt'): Promise<void> {
    const [from, to] =
      direction === 'encrypt' ? (['plaintext', 'ciphertext'] as const) : (['ciphertext', 'plaintext'] as const);
    const { cipher, blockNumber } = form;
    const keys = { key: fromHex(form.key), secondaryKey: form.xts ? fromHex(form.secondaryKey) : undefined };
    const dataUnit = BigInt(`0x${toHex(fromHex(form.dataUnit))}`);
    change({
      [to]: toHex(
        await call('testVector', { cipher, ...keys, dataUnit, blockNumber, direction, data: fromHex(form[from]) }),
      ),
    });
  }

  async function testAll(): Promise<void> {
    await call('runSelfTests');
    await tell({ kind: 'success', message: t('common:selfTestsPassed') });
  }

  const hexField = (
    name: 'key' | 'secondaryKey' | 'dataUnit' | 'plaintext' | 'ciphertext',
    disabled = false,
  ): ReactNode => (
    <TextField
      technical
      label={t(`vectors.${name}`)}
      disabled={disabled}
      value={form[name]}
      onChange={(typed) => change({ [name]: typed })}
    />
  );
  const ciphers = CIPHER_NAMES.filter((name) => CIPHERS[name].length === 1).map((name) => ({
    value: name,
    label: name,
  }));
  const actions = (
    <>
      <Button onClick={() => attempt(() => run('encrypt'))}>{t('vectors.encrypt')}</Button>
      <Button onClick={() => attempt(() => run('decrypt'))}>{t('vectors.decrypt')}</Button>
      <Button onClick={() => attempt(testAll)}>{t('vectors.testAll')}</Button>
      <Button onClick={() => setForm(BLANK)}>{t('common:reset')}</Button>
    </>
  );
  return (
    <DialogFrame title={t('vectors.title')} width={680} onCancel={close} extraActions={actions}>
      <Row gap={16} style={{ alignItems: 'end' }}>
        <Choice
          label={t('vectors.cipher')}
          value={form.cipher}
          options={ciphers}
          onChange={(cipher) => change({ cipher })}
        />
        <Check label={t('vectors.xts')} checked={form.xts} onChange={(xts) => change({ xts })} />
      </Row>
      {hexField('key')}
      {hexField('secondaryKey', !form.xts)}
      <Row>
        <Grow>{hexField('dataUnit', !form.xts)}</Grow>
        <Grow>
          <NumberField
            label={t('vectors.blockNumber')}
            disabled={!form.xts}
            value={form.blockNumber}
            onChange={(blockNumber) => change({ blockNumber })}
          />
        </Grow>
      </Row>
      {hexField('plaintext')}
      {hexField('ciphertext')}
    </DialogFrame>
  );
}
