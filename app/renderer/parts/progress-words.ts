import { KDFS, type Progress } from '../../../core/portable';
import { t, text } from '../frame/text';

export function describeProgress(progress: Progress | undefined): string {
  if (progress?.phase !== 'unlocking') return t(`common:phases.${progress?.phase ?? 'starting'}`);
  if (progress.kdfs.length === 0) return t('common:phases.deriving');
  const names = progress.kdfs.map((kdf) => KDFS[kdf].shortLabel);
  return t('common:phases.unlocking', { kdfs: new Intl.ListFormat(text.language).format(names) });
}
