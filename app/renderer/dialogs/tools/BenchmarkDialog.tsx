import { tokens } from '@fluentui/react-components';
import { useEffect, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { cipherLabel, KDFS, type CipherSpeed, type HashSpeed, type KdfTime } from '../../../../core/pure';
import { formatSize } from '../../../text';
import { call, onEvent } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { t, text } from '../../frame/text';
import { Check, Choice } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { NumberField } from '../../parts/fields';
import { Grow, Hint, Row } from '../../parts/layout';
import { ListView } from '../../parts/ListView';
import { useCall } from '../../parts/use-call';
import { useWork } from '../../parts/use-work';

const MIB = 1024 * 1024;
const BUFFERS = [100 * 1024, MIB, 5 * MIB, 50 * MIB, 200 * MIB, 1024 * MIB];
const HEADINGS = { ciphers: ['encrypt', 'decrypt', 'mean'], kdfs: ['time', 'iterations'], hashes: ['mean'] };
type Kind = keyof typeof HEADINGS;

interface Result {
  name: string;
  cells: string[];
  /** Higher is faster. */
  score: number;
}

function resultOf(row: CipherSpeed | HashSpeed | KdfTime): Result {
  const speed = (mebibytes: number): string => t('units:perSecond', { size: formatSize(text, mebibytes * MIB) });
  if ('encrypt' in row) {
    const score = (row.encrypt + row.decrypt) / 2;
    return { name: cipherLabel(row.name), cells: [row.encrypt, row.decrypt, score].map(speed), score };
  }
  if ('speed' in row) return { name: KDFS[row.name].shortLabel, cells: [speed(row.speed)], score: row.speed };
  const time = Math.round(row.milliseconds).toLocaleString(text.language, { style: 'unit', unit: 'millisecond' });
  return {
    name: KDFS[row.name].label,
    cells: [time, row.iterations.toLocaleString(text.language)],
    score: 1 / row.milliseconds,
  };
}

/** Measures and lists the speed of the ciphers, key derivations or hashes. */
export default function BenchmarkDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const cpu = useCall('cpuInfo');
  const work = useWork();
  const [form, setForm] = useState({ kind: 'ciphers' as Kind, bufferBytes: 5 * MIB, pim: 0, preBoot: false });
  const [bySpeed, setBySpeed] = useState(true);
  const [results, setResults] = useState<Result[]>([]);
  const [selected, setSelected] = useState<string[]>([]);
  useEffect(() => onEvent('measured', ({ row }) => setResults((earlier) => [...earlier, resultOf(row)])), []);

  function change(part: Partial<typeof form>): void {
    setForm({ ...form, ...part });
    setResults([]);
  }

  function measure(): Promise<void> {
    setResults([]);
    return work.run((watch) => call('benchmark', { ...form, threads: cpu!.cores }, watch));
  }

  const best = Math.max(...results.map(({ score }) => score));
  const bar = ({ score }: Result): ReactNode => (
    <div
      style={{
        inlineSize: `${(100 * score) / best}%`,
        blockSize: 8,
        borderRadius: 4,
        backgroundColor: tokens.colorCompoundBrandBackground,
      }}
    />
  );
  const disabled = work.running;
  return (
    <DialogFrame
      title={t('benchmark.title')}
      width={780}
      onCancel={close}
      cancelLabel={t('common:close')}
      onSubmit={measure}
      submitLabel={t('benchmark.run')}
      submitDisabled={disabled || !cpu}
    >
      <Row gap={12} style={{ alignItems: 'end' }}>
        <Choice
          label={t('benchmark.kind')}
          disabled={disabled}
          value={form.kind}
          options={(Object.keys(HEADINGS) as Kind[]).map((value) => ({ value, label: t(`benchmark.${value}`) }))}
          onChange={(kind) => change({ kind })}
        />
        {form.kind === 'kdfs' ? (
          <>
            <NumberField label="PIM" disabled={disabled} value={form.pim} onChange={(pim) => change({ pim })} />
            <Check
              label={t('benchmark.preBoot')}
              disabled={disabled}
              checked={form.preBoot}
              onChange={(preBoot) => change({ preBoot })}
            />
          </>
        ) : (
          <Choice
            label={t('benchmark.buffer')}
            disabled={disabled}
            value={form.bufferBytes}
            options={BUFFERS.map((value) => ({ value, label: formatSize(text, value) }))}
            onChange={(bufferBytes) => change({ bufferBytes })}
          />
        )}
        <Grow />
        <Check label={t('benchmark.bySpeed')} checked={bySpeed} onChange={setBySpeed} />
      </Row>
      <ListView
        label={t('benchmark.title')}
        height={Math.min(464, innerHeight - 270)}
        columns={[
          { title: t('benchmark.algorithm'), width: 'minmax(200px, auto)', cell: ({ name }) => name },
          ...HEADINGS[form.kind].map((heading, index) => ({
            title: t(`benchmark.${heading}`),
            width: 'minmax(100px, auto)',
            numeric: true,
            cell: ({ cells }: Result) => cells[index],
          })),
          { title: t('benchmark.relative'), cell: bar },
        ]}
        rows={results.toSorted((one, other) =>
          bySpeed ? other.score - one.score : one.name.localeCompare(other.name),
        )}
        keyOf={({ name }) => name}
        selected={selected}
        onSelect={setSelected}
        empty={t(disabled ? 'common:phases.starting' : 'benchmark.hint')}
      />
      <Hint>{cpu ? t(cpu.hardwareAes ? 'performance.hasAes' : 'performance.lacksAes', { ...cpu }) : '…'}</Hint>
    </DialogFrame>
  );
}
