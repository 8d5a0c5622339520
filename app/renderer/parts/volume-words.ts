import type { MountedVolume } from '../../../core/pure';
import { t } from '../frame/text';

export function typeOf({ type, protection, trueCrypt }: MountedVolume): string {
  return (trueCrypt ? 'TrueCrypt-' : '') + t(`main:types.${type}`) + (protection === 'triggered' ? '(!)' : '');
}
