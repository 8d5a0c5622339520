import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { takeEntropy } from '../../frame/entropy';
import { pickFolder } from '../../frame/pickers';
import { Check } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { NumberField, TextField } from '../../parts/fields';
import { Grow, Row } from '../../parts/layout';
import { tell } from '../../parts/messages';
import { Randomness } from '../../parts/Randomness';
import { withWait } from '../../parts/wait';

const FEWEST_BYTES = 64;
const MOST_BYTES = 1_048_576;
const MOST_FILES = 1000;

const randomSize = (): number =>
  FEWEST_BYTES + (crypto.getRandomValues(new Uint32Array(1))[0] % (MOST_BYTES - FEWEST_BYTES + 1));

/** Makes random keyfiles in a folder that the user picks, and closes with their paths. */
export default function KeyfileGeneratorDialog({ close }: DialogProps<string[]>): ReactNode {
  const { t } = useTranslation('dialogs');
  const [form, setForm] = useState({ name: '', number: 1, bytes: FEWEST_BYTES, random: false });
  const change = (part: Partial<typeof form>): void => setForm({ ...form, ...part });

  async function generate(): Promise<void> {
    const folder = await pickFolder(t('generator.folder'));
    if (!folder) return;
    const made: string[] = [];
    await withWait(
      t('generator.title'),
      async ({ signal, onProgress }) => {
        for (let index = 0; index < form.number && !signal.aborted; index++) {
          onProgress({ phase: 'copying', done: index, total: form.number });
          const path = `${folder}/${index === 0 ? form.name : form.name.replace(/(\.[^.]*)?$/, `_${index}$1`)}`;
          const bytes = form.random ? randomSize() : form.bytes;
          await call('generateKeyfile', { path, bytes, entropy: takeEntropy() });
          made.push(path);
        }
      },
      { subject: folder },
    );
    await tell({
      kind: 'success',
      message: t('generator.done', { number: made.length, folder }),
      detail: t('common:keyfiles.caution'),
    });
    close(made);
  }

  const valid =
    /^[^/]+$/.test(form.name) && form.number >= 1 && form.number <= MOST_FILES && (form.random || form.bytes > 0);
  return (
    <DialogFrame
      title={t('generator.title')}
      onCancel={close}
      onSubmit={generate}
      submitLabel={t('generator.generate')}
      submitDisabled={!valid}
    >
      <TextField label={t('generator.name')} value={form.name} onChange={(name) => change({ name })} />
      <Row>
        <Grow>
          <NumberField label={t('generator.number')} value={form.number} onChange={(number) => change({ number })} />
        </Grow>
        <Grow>
          <NumberField
            label={t('generator.size')}
            disabled={form.random}
            value={form.bytes}
            onChange={(bytes) => change({ bytes })}
          />
        </Grow>
      </Row>
      <Check label={t('generator.random')} checked={form.random} onChange={(random) => change({ random })} />
      <Randomness />
    </DialogFrame>
  );
}
